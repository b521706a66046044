"""`ud_stack` on Hungarian with each of its methods taken away in turn, over three seeds."""

import statistics

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown

SEEDS = (1, 2, 3)
CHANGES = {
    "whole": [],
    "mlp": ["scorer=mlp"],
    "static": ["oracle=static"],
    # The control for max-violation has as many updates, and parses with the same beam.
    "local": ["stages.beam.objective=local"],
    "transformer": ["scorer=transformer"],
}


def run_of(name: str, seed: int) -> Run:
    overrides = ["experiment=ud_stack", *PARSER_ONLY, *CHANGES[name], f"seed={seed}"]
    return Run(f"ablation_{name}_{seed}", "hungarian", overrides)


def cells(las: list[float]) -> tuple[str, float]:
    return ", ".join(f"{each:.2f}" for each in las), statistics.mean(las)


def main() -> None:
    bench, rows = Benchmark(__doc__, repeats=1), []
    chosen = bench.train(run_of(name, seed) for seed in SEEDS for name in CHANGES)
    for name, change in CHANGES.items():
        if runs := [run for seed in SEEDS if (run := run_of(name, seed)) in chosen]:
            dev = [bench.dev_scores(run)["las"] for run in runs]
            test = [bench.scores(run)["las"] for run in runs]
            rows.append([" ".join(change) or "none", *cells(dev), *cells(test)])
    print_markdown(
        ["Change", "Dev LAS of each seed", "Mean", "Test LAS of each seed", "Mean"], rows
    )


if __name__ == "__main__":
    main()
