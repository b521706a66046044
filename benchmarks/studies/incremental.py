"""Parsing word by word: the two presets, what each method gains, and the speeds.

`--only preset`, `--only method` and `--only speed` each give one of the three tables.
"""

import statistics
import time

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown, training_speed
from benchmarks.studies import syntaxgym
from parsers import Parser
from treebanks import read
from treebanks.metrics import main_score

PRESETS = [
    Run(f"incremental_preset_{name}", treebank, [f"experiment={name}", *PARSER_ONLY])
    for name, treebank in (("ud_incremental", "english"), ("ptb_incremental", "craft"))
]
SMALL_BUDGET = [
    "trainer.batch_tokens=500",
    "trainer.max_updates=700",
    "stages.beam.trainer.max_updates=200",
    "trainer.min_evaluations=2",
]
CHANGES = {
    "whole": [],
    "mlp": ["scorer=mlp"],
    "static": ["oracle=static"],
    # The control for max-violation has as many updates, and parses with the same beam.
    "local": ["stages.beam.objective=local", "stages.beam.search.beam=8"],
    "lookahead": ["lookahead=1"],
}
METHODS = {
    " ".join(change) or "none": Run(
        f"incremental_method_{name}",
        "english",
        ["experiment=ud_incremental", *PARSER_ONLY, *SMALL_BUDGET, *change],
    )
    for name, change in CHANGES.items()
}
_BRIEFLY = "trainer.max_updates=150", "trainer.min_evaluations=1", "search.beam=1", *PARSER_ONLY
RNNG = Run("incremental_speed_ptb_rnng", "gum", ["experiment=ptb_rnng", *_BRIEFLY])
PTB = Run("incremental_speed_ptb", "gum", ["experiment=ptb", *_BRIEFLY])
STACK = Run(
    "incremental_speed_ud_stack", "english", ["experiment=ud_stack", "stages.beam=null", *_BRIEFLY]
)


def feeding_times(parser: Parser, words: list[str], repeats: int) -> list[float]:
    """The milliseconds for each word around the tenth, and around the hundredth."""
    times: list[list[float]] = [[], []]
    for _ in range(repeats):
        reader = parser.start(100)
        for number, word in enumerate(words[:105], 1):
            started = time.perf_counter()
            reader.feed(word)
            for own, middle in zip(times, (10, 100), strict=True):
                own += [1000 * (time.perf_counter() - started)] * (abs(number - middle) <= 5)
    return list(map(statistics.median, times))


def speeds(bench: Benchmark) -> list[list[object]]:
    """In words a second, but for the last row.

    The search is timed with a fully trained model, because its length depends on the scores.
    """
    bench.options.only = ""
    (trained,) = bench.train([syntaxgym.RUNS["lstm"]])
    words = [word for tree in read(bench.path(RNNG, "dev")) for word in tree.words]
    tenth, hundredth = feeding_times(
        Parser.load(bench.folder(trained)), words, bench.options.repeats
    )
    pairs = {
        "training `ptb_rnng`, and the local stage of `ud_stack`": [
            training_speed(bench.folder(run)) for run in (RNNG, STACK)
        ],
        "parsing with `ptb_rnng` and a beam of 100, and with `ptb`": [
            bench.scores(trained, repeats=1)["words_per_second"],
            bench.scores(PTB)["words_per_second"],
        ],
        "milliseconds to feed the hundredth word, and the tenth": [hundredth, tenth],
    }
    return [[name, ours, other, f"{ours / other:.3g}"] for name, (ours, other) in pairs.items()]


def main() -> None:
    bench = Benchmark(__doc__)
    chosen = bench.train([*PRESETS, *METHODS.values(), RNNG, PTB, STACK])
    if presets := [run for run in PRESETS if run in chosen]:
        rows = []
        for run in presets:
            scores = [bench.scores(run, f"search.beam={width}", repeats=1) for width in (1, 8)]
            rows.append([run.name, bench.minutes(run), *(s[main_score(s)] for s in scores)])
        print_markdown(["Run", "Minutes", "Test LAS or F1, greedy", "With a beam of 8"], rows)
    if methods := {change: run for change, run in METHODS.items() if run in chosen}:
        rows = [[change, bench.dev_scores(run)["las"]] for change, run in methods.items()]
        print_markdown(["Change", "Dev LAS"], rows)
    if all(run in chosen for run in (RNNG, PTB, STACK)):
        print_markdown(["Measure", "First", "Second", "Ratio"], speeds(bench))


if __name__ == "__main__":
    main()
