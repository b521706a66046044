"""`experiment=tiger` on Alpino with three seeds, and the other routes to discontinuous trees."""

import statistics

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown

SEEDS = (1, 2, 3)
SYSTEMS = ("shift_reduce_swap", "gap", "hat_constituency", "swap")
PRESET = ["experiment=tiger", *PARSER_ONLY]
ROUTE = [*PRESET, "trainer.max_epochs=7", "trainer.batch_tokens=600", "search.beam=1"]
KEYS = "f1", "disc_f1", "function_f1", "words_per_second"


def main() -> None:
    bench = Benchmark(__doc__)
    seeds = [Run(f"alpino_seed{seed}", "alpino", [*PRESET, f"seed={seed}"]) for seed in SEEDS]
    routes = [Run(f"alpino_route_{name}", "alpino", [*ROUTE, f"system={name}"]) for name in SYSTEMS]
    rows = {}
    for run in bench.train([*seeds, *routes]):
        scores = bench.scores(run)
        rows[run.name] = [bench.minutes(run), bench.dev_scores(run)["f1"], *map(scores.get, KEYS)]
    if all(run.name in rows for run in seeds):
        columns = zip(*(rows[run.name] for run in seeds), strict=True)
        rows["the seeds' mean"] = list(map(statistics.mean, columns))
    print_markdown(
        ["Run", "Minutes", "Dev F1", "F1", "Discontinuous F1", "Function F1", "Words/s"],
        [[name, *figures] for name, figures in rows.items()],
    )


if __name__ == "__main__":
    main()
