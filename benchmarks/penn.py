"""`experiment=ptb` on CRAFT, greedy and with a beam."""

from benchmarks.harness import PRESETS, Benchmark, print_markdown

KEYS = ("f1", "function_f1", "nonlocal_f1", "nonlocal_indexed_f1", "words_per_second")


def main() -> None:
    bench = Benchmark(__doc__)
    rows = []
    for run in bench.train([PRESETS["ptb"]]):
        for beam in 1, 4:
            scores = bench.scores(run, f"search.beam={beam}", repeats=1)
            rows.append([bench.minutes(run), beam, *(scores[key] for key in KEYS)])
    header = "F1", "Function tags", "Nonlocal", "Indexed only", "Words/s"
    print_markdown(["Minutes", "Beam", *header], rows)


if __name__ == "__main__":
    main()
