"""`ud_stack` on Hungarian with each of its methods taken away in turn, over three seeds."""

import statistics

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown

SEEDS = (1, 2, 3)
CHANGES = {
    "whole": [],
    "mlp": ["scorer=mlp"],
    "transformer": ["scorer=transformer"],
    "static": ["oracle=static"],
    "unsampled": ["oracle.temperature=0"],
    "unswapped": ["trainer.subtree_swap=0"],
    # The control for max-violation has as many updates, and parses with the same beam.
    "local": ["stages.beam.objective=local"],
}


def main() -> None:
    bench = Benchmark(__doc__, repeats=1)
    runs = {
        (name, seed): Run(
            f"ablation_{name}_{seed}",
            "hungarian",
            ["experiment=ud_stack", *PARSER_ONLY, *change, f"seed={seed}"],
        )
        for seed in SEEDS
        for name, change in CHANGES.items()
    }
    bench.train(runs.values())
    dev = {key: bench.dev_scores(run)["las"] for key, run in runs.items()}
    test = {key: bench.scores(run)["las"] for key, run in runs.items()}

    def cell(las: dict[tuple[str, int], float], name: str) -> str:
        values = [las[name, seed] for seed in SEEDS]
        return f"{statistics.mean(values):.2f} ± {statistics.stdev(values):.2f}"

    print_markdown(
        ["Change", "Dev LAS", "Test LAS"],
        [[" ".join(each) or "none", cell(dev, n), cell(test, n)] for n, each in CHANGES.items()],
    )


if __name__ == "__main__":
    main()
