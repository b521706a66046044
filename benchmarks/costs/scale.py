"""Time and peak memory on large inputs and long sentences, made from the training files."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.costs.profile import SYSTEM_RUNS
from benchmarks.harness import PRESETS, Benchmark, Run, measure, parsing_speed, print_markdown
from parsers import Parser
from parsers.commands.common import claim_process
from treebanks import read

BATCH = 30
"""Sentences that are stepped together, whatever their length."""


def long_sentences(bench: Benchmark, run: Run) -> list[float]:
    """Microseconds a word at 200 and at 2,000 words, for running text cut to those lengths."""
    parser = Parser.load(bench.folder(run))
    words = [word for each in read(bench.path(run, "train")) for word in each.words]

    def once(length: int) -> float:
        batch = [words[start : start + length] for start in range(0, BATCH * length, length)]
        return 1e6 / parsing_speed(parser, batch)

    times = [[once(200), once(2_000)] for _ in range(bench.options.repeats)]
    return list(map(statistics.median, zip(*times, strict=True)))


def main() -> None:
    bench = Benchmark(__doc__)
    runs = {
        "arc_eager": PRESETS["ud_fast_english"],
        **SYSTEM_RUNS,
        "left_corner": PRESETS["ptb_craft"],
    }
    bench.train(runs.values())
    fast, rows = PRESETS["ud_fast_english"], []
    with tempfile.TemporaryDirectory() as scratch:
        for copies in 1, 5, 10:
            Path(scratch, f"{copies}.conllu").write_bytes(
                bench.path(fast, "train").read_bytes() * copies
            )
        for copies in 1, 10:
            files = f"input={scratch}/{copies}.conllu", f"output={scratch}/parsed.conllu"
            report = measure("parse", f"model={bench.folder(fast)}", *files, "threads=1")
            seconds = report["words"] / report["words_per_second"]
            rows.append(["`parse`", report["words"], seconds, report["gigabytes"]])
        data = f"data.train={scratch}/5.conllu", f"data.dev={bench.path(fast, 'dev')}"
        budget = "trainer.max_epochs=1", "threads=1"
        report = measure("train", *fast.overrides, *data, *budget, f"output={scratch}/run")
        rows.append(["`train`, one epoch", 5 * rows[0][1], report["seconds"], report["gigabytes"]])
    print_markdown(["Command", "Words", "Seconds", "Peak GB"], rows)

    claim_process(threads=1)
    rows = []
    for name, run in runs.items():
        short, long = long_sentences(bench, run)
        rows.append([f"`{name}`", short, long, long / short])
    print_markdown(["System", "µs a word at 200", "At 2,000", "Ratio"], rows)


if __name__ == "__main__":
    main()
