"""`experiment=ptb` on CRAFT, with and without traces."""

from benchmarks.harness import PRESETS, Benchmark, Run, print_markdown

KEYS = ("f1", "function_f1", "nonlocal_f1", "nonlocal_indexed_f1", "words_per_second")


def main() -> None:
    bench = Benchmark(__doc__)
    traces = PRESETS["ptb"]
    plain = Run("ptb_plain", "craft", ["experiment=ptb", "transforms.traces=false"])
    rows = []
    for run in bench.train([traces, plain]):
        for beam in (1, 8) if run is traces else (1,):
            scores = bench.scores(run, f"search.beam={beam}", repeats=1)
            figures = [scores[key] for key in KEYS]
            rows.append(["yes" if run is traces else "no", bench.minutes(run), beam, *figures])
    header = "F1", "Function tags", "Nonlocal", "Indexed only", "Words/s"
    print_markdown(["Traces", "Minutes", "Beam", *header], rows)


if __name__ == "__main__":
    main()
