"""`experiment=ptb` on CRAFT; and, with a network of half the cost, what predicting traces costs."""

from benchmarks.harness import Benchmark, Run, print_markdown

SMALL = [
    *("encoder.hidden=128", "encoder.layers=2", "encoder.dropout=0.2"),
    *("trainer.max_epochs=14", "trainer.eval_every=2", "trainer.learning_rate=5e-3"),
]


def main() -> None:
    bench = Benchmark(__doc__)
    runs = [
        Run("ptb_preset", "craft", ["experiment=ptb"]),
        Run("ptb_traces", "craft", ["experiment=ptb", *SMALL]),
        Run("ptb_plain", "craft", ["experiment=ptb", *SMALL, "transforms.traces=false"]),
    ]
    keys = "f1", "function_f1", "nonlocal_f1", "nonlocal_indexed_f1", "words_per_second"
    rows = []
    for run in bench.train(runs):
        scores = bench.scores(run)
        rows.append([run.name, bench.minutes(run), *(scores[k] for k in keys)])
    print_markdown(
        ["Run", "Minutes", "F1", "Function tags", "Nonlocal", "Indexed only", "Words/s"], rows
    )


if __name__ == "__main__":
    main()
