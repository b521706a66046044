"""Peak memory of `ud_fast` on raw text that is all one line: copies of EWT's training text."""

import tempfile
from pathlib import Path

from benchmarks.harness import PRESETS, Benchmark, measure, print_markdown
from treebanks import read
from treebanks.formats.raw import text_of

MEGABYTES = 10, 100


def main() -> None:
    bench, rows = Benchmark(__doc__), []
    bench.train([fast := PRESETS["ud_fast_english"]])
    text = " ".join("".join(text_of(read(bench.path(fast, "train")))).split()) + " "
    with tempfile.TemporaryDirectory() as scratch:
        for size in MEGABYTES:
            with Path(scratch, "line.txt").open("w", encoding="utf-8") as line:
                for left in range(size * 10**6, 0, -len(text)):
                    line.write(text[:left])
            files = f"input={scratch}/line.txt", f"output={scratch}/parsed.conllu"
            options = "format=raw", "compile=true", "threads=1"
            report = measure("parse", f"model={bench.folder(fast)}", *files, *options)
            rows.append([size, report["words"], report["gigabytes"]])
    print_markdown(["MB", "Words", "Peak GB"], rows)


if __name__ == "__main__":
    main()
