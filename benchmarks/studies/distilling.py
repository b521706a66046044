"""How much unlabelled text a student needs: `ud_distilled` on Hungarian, at three sizes."""

from dataclasses import replace

from benchmarks.harness import PRESETS, Benchmark, print_markdown

WORDS = (100_000, 250_000)


def main() -> None:
    bench, whole = Benchmark(__doc__, repeats=1), PRESETS["ud_distilled_hungarian"]
    runs = {
        words: replace(
            whole,
            name=f"{whole.name}_{words}",
            overrides=[*whole.overrides, f"distillation.max_words={words}"],
        )
        for words in WORDS
    } | {1_000_000: whole}
    bench.train(runs.values())
    print_markdown(
        ["Words of text", "Dev LAS", "Test LAS"],
        [[n, bench.dev_scores(run)["las"], bench.scores(run)["las"]] for n, run in runs.items()],
    )


if __name__ == "__main__":
    main()
