"""On EWT: each neural scorer at equal epochs, then the best on dev under each objective."""

from benchmarks.harness import Benchmark, Run, print_markdown

SCORERS = ("mlp", "stack_lstm", "transformer")
OBJECTIVES = ("local", "max_violation", "early_update", "global")
BUDGET = ["trainer.max_epochs=5", "trainer.eval_every=5", "trainer.tag_weight=1"]
FURTHER = [
    "trainer.max_epochs=1",
    "trainer.learning_rate=1e-3",
    "search.beam=8",
    "seed=2",
    "trainer.tag_weight=1",
]


def main() -> None:
    bench = Benchmark(__doc__)
    greedy = [Run(f"scorer_{name}", "ewt", [f"scorer={name}", *BUDGET]) for name in SCORERS]
    bench.train(greedy, last=False)
    best = max(greedy, key=lambda run: bench.dev_scores(run)["las"])
    start = f"init={bench.folder(best)}"
    further = [
        Run(f"objective_{name}", "ewt", [f"objective={name}", start, *FURTHER])
        for name in OBJECTIVES
    ]
    bench.train(further)
    winner = SCORERS[greedy.index(best)]
    cases: list[tuple[str, str, object, int, Run]] = [
        (name, "local", 5, 1, run) for name, run in zip(SCORERS, greedy, strict=True)
    ]
    cases += [
        (name, "local", 5, 8, greedy[SCORERS.index(name)])
        for name in dict.fromkeys(["mlp", winner])
    ]
    cases += [
        (winner, name, "5 + 1", 8, run) for name, run in zip(OBJECTIVES, further, strict=True)
    ]
    rows = []
    for scorer, objective, epochs, beam, run in cases:
        scores = bench.scores(run, f"search.beam={beam}", repeats=None if scorer == "mlp" else 1)
        rows.append(
            [
                f"`{scorer}`",
                f"`{objective}`",
                epochs,
                beam,
                scores["las"],
                scores["words_per_second"],
            ]
        )
    print_markdown(["Scorer", "Objective", "Epochs", "Beam", "LAS", "Words/s"], rows)


if __name__ == "__main__":
    main()
