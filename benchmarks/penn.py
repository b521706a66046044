"""`experiment=ptb` on CRAFT, with and without traces."""

from benchmarks.harness import Benchmark, Run, print_markdown


def main() -> None:
    bench = Benchmark(__doc__)
    runs = [
        Run("ptb_traces", "craft", ["experiment=ptb"]),
        Run("ptb_plain", "craft", ["experiment=ptb", "transforms.traces=false"]),
    ]
    keys = "f1", "function_f1", "nonlocal_f1", "nonlocal_indexed_f1", "words_per_second"
    rows = []
    for run in bench.train(runs):
        scores = bench.scores(run)
        rows.append([f"`{' '.join(run.overrides)}`", bench.minutes(run), *(scores[k] for k in keys)])
    print_markdown(["Run", "Minutes", "F1", "Function tags", "Nonlocal", "Indexed only", "Words/s"], rows)


if __name__ == "__main__":
    main()
