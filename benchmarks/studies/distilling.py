"""What a student learns from little text: `ud_distilled` on Hungarian, taught by `ud_base`."""

from dataclasses import replace

from benchmarks.harness import PRESETS, Benchmark, print_markdown, student

WORDS = (100_000, 250_000)


def main() -> None:
    bench, teacher = Benchmark(__doc__, repeats=1), PRESETS["ud_base_hungarian"]
    runs = {}
    for words in WORDS:
        run = student("ud_distilled", teacher, "distillation.vectors=0", words=words)
        runs[words] = replace(run, name=f"{run.name}_{words}")
    bench.train(runs.values())
    print_markdown(
        ["Words of text", "Dev LAS", "Test LAS"],
        [[n, bench.dev_scores(run)["las"], bench.scores(run)["las"]] for n, run in runs.items()],
    )


if __name__ == "__main__":
    main()
