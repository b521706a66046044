"""A hundred Hungarian sentences: from scratch, and starting from a model of another treebank."""

import statistics

from benchmarks.harness import PRESETS, Benchmark, Run, print_markdown

SEEDS = (1, 2, 3)
FEW = ["experiment=ud_fast", "data.limit=100", "trainer.max_epochs=30", "segmenter.updates=0"]


def main() -> None:
    bench = Benchmark(__doc__, repeats=1)
    source = PRESETS["ud_fast_english"]
    bench.train([source], last=False)
    starts = {"scratch": [], "english": [f"init={bench.folder(source)}"]}
    runs = {
        name: [
            Run(f"few_{name}_{seed}", "hungarian", [*FEW, *start, f"seed={seed}"]) for seed in SEEDS
        ]
        for name, start in starts.items()
    }
    bench.train(run for group in runs.values() for run in group)
    rows = []
    for name, group in runs.items():
        scores = [bench.scores(run)["las"] for run in group]
        rows.append([name, f"{statistics.mean(scores):.2f} ± {statistics.stdev(scores):.2f}"])
    print_markdown(["Start", "LAS"], rows)


if __name__ == "__main__":
    main()
