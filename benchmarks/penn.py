"""`experiment=ptb` on CRAFT, with and without traces, and its second stage."""

from benchmarks.harness import Benchmark, Run, print_markdown

KEYS = ("f1", "function_f1", "nonlocal_f1", "nonlocal_indexed_f1", "words_per_second")


def main() -> None:
    bench = Benchmark(__doc__)
    first = Run("ptb_traces", "craft", ["experiment=ptb"])
    runs = [
        Run("ptb_plain", "craft", ["experiment=ptb", "transforms.traces=false"]),
        first,
        Run("ptb_explore", "craft", ["experiment=ptb_explore", f"init={bench.folder(first)}"]),
    ]
    rows = []
    for run in bench.train(runs):
        for beam in (1, 4) if run is runs[-1] else (1,):
            scores = bench.scores(run, f"search.beam={beam}", repeats=1)
            rows.append([run.name, bench.minutes(run), beam, *(scores[key] for key in KEYS)])
    header = "F1", "Function tags", "Nonlocal", "Indexed only", "Words/s"
    print_markdown(["Run", "Minutes", "Beam", *header], rows)


if __name__ == "__main__":
    main()
