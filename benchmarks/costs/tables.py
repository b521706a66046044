"""The speed and peak memory of `parse` into each kind of table, and of reading the table back."""

import tempfile
import time
from pathlib import Path

from benchmarks.harness import PRESETS, Benchmark, measure, print_markdown
from treebanks import read


def reading_speed(path: Path) -> int:
    started = time.perf_counter()
    return round(sum(map(len, read(path))) / (time.perf_counter() - started))


def main() -> None:
    bench = Benchmark(__doc__)
    (run,) = bench.train([PRESETS["ud_fast_english"]])
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for copies in 1, 10:
            given = Path(scratch, "given.conllu")
            given.write_bytes(bench.path(run, "train").read_bytes() * copies)
            for extension in ".conllu", ".jsonl", ".parquet", ".csv":
                output = Path(scratch, f"parsed{extension}")
                files = f"input={given}", f"output={output}"
                report = measure("parse", f"model={bench.folder(run)}", *files, "threads=1")
                parsing = round(report["words_per_second"]), report["gigabytes"]
                reading = "" if extension == ".csv" else reading_speed(output)
                size = output.stat().st_size / 1e6
                rows.append([f"`{extension}`", report["words"], *parsing, size, reading])
    header = ["Output", "Words", "Words/s parsed", "Peak GB", "File MB", "Words/s read back"]
    print_markdown(header, rows)


if __name__ == "__main__":
    main()
