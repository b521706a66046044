"""Every preset on the treebanks that it is for: its test scores, from the words alone.

A dependency parser is scored from gold tokens and again from raw text.
"""

from benchmarks.harness import PRESETS, Benchmark, Run, print_markdown

DEPENDENCY_SCORES = {"UPOS": "upos", "UFeats": "ufeats", "UAS": "uas", "LAS": "las"}
RAW_SCORES = {
    "Words": "words_f1",
    "Sentences": "sentences_f1",
    "Lemmas": "lemmas",
    "Raw LAS": "las",
}
PHRASE_SCORES = {
    "F1": "f1",
    "Function F1": "function_f1",
    "Nonlocal F1": "nonlocal_f1",
    "Discontinuous F1": "disc_f1",
}


def figures(bench: Benchmark, run: Run, keys: dict[str, str], *overrides: str) -> list[object]:
    scores = bench.scores(run, *overrides, repeats=1)
    return [scores.get(key, "") for key in keys.values()]


def main() -> None:
    bench = Benchmark(__doc__)
    dependencies, phrases = [], []
    for run in bench.train(PRESETS.values()):
        row = [f"`{run.name}`", bench.minutes(run)]
        if bench.path(run, "test").suffix == ".conllu":
            raw = figures(bench, run, RAW_SCORES, "raw=true")
            dependencies.append([*row, *figures(bench, run, DEPENDENCY_SCORES), *raw])
        else:
            phrases.append([*row, *figures(bench, run, PHRASE_SCORES)])
    for rows, titles in (dependencies, DEPENDENCY_SCORES | RAW_SCORES), (phrases, PHRASE_SCORES):
        if rows:
            print_markdown(["Run", "Minutes", *titles], rows)


if __name__ == "__main__":
    main()
