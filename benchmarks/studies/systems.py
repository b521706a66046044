"""Every dependency system and oracle on Hungarian, and what a dynamic oracle's epoch costs."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown, report, training_speed
from oracles.base import oracle_names
from systems import SYSTEMS, DependencySystem

SEEDS = (1, 2, 3)
BUDGET = [
    "trainer.max_epochs=12",
    "trainer.eval_every=12",
    "trainer.batch_tokens=350",
    "trainer.tag_weight=1",
    *PARSER_ONLY,
]


def main() -> None:
    bench = Benchmark(__doc__)
    pairs = [
        (system, oracle)
        for system in SYSTEMS
        if issubclass(SYSTEMS[system], DependencySystem)
        for oracle in sorted(set(oracle_names(system)) - {"lazy"}, reverse=True)
    ]
    runs = {
        (system, oracle, seed): Run(
            f"hu_{system}_{oracle}_{seed}",
            "hungarian",
            [f"system={system}", f"oracle={oracle}", f"seed={seed}", *BUDGET],
        )
        for seed in SEEDS
        for system, oracle in pairs
    }
    bench.train(runs.values())
    rows = []
    for system, oracle in pairs:
        first = runs[system, oracle, SEEDS[0]]
        coverage = report("oracle", f"system={system}", f"input={bench.path(first, 'train')}")
        scores = [bench.scores(runs[system, oracle, seed], repeats=1) for seed in SEEDS]
        las = [each["las"] for each in scores]
        rows.append(
            [
                f"`{system}`",
                oracle,
                coverage["coverage"],
                f"{statistics.mean(las):.2f} ± {statistics.stdev(las):.2f}",
                statistics.mean(each["nonprojective_recall"] for each in scores),
                statistics.median(each["words_per_second"] for each in scores),
                _epoch_ratio(bench, first) if oracle == "dynamic" else "",
            ]
        )
    header = "System", "Oracle", "Coverage", "LAS", "Non-projective recall", "Words/s", "Epoch cost"
    print_markdown(header, rows)


def _epoch_ratio(bench: Benchmark, run: Run) -> float:
    """A dynamic epoch's time over a static one's: the third of three epochs from scratch."""
    speeds = []
    for oracle in "static", "dynamic":
        with tempfile.TemporaryDirectory() as folder:
            budget = "trainer.max_epochs=3", "trainer.eval_every=2", f"oracle={oracle}"
            report("train", *bench.data(run), *run.overrides, *budget, f"output={folder}")
            speeds.append(training_speed(Path(folder)))
    return float(speeds[0] / speeds[1])


if __name__ == "__main__":
    main()
