"""Memory and time over 100,000 calls of one sentence each, with `ud_fast` compiled.

Three words of every sentence have never been seen, so each cache fills and is emptied again.
"""

import resource
import time
from itertools import cycle

from benchmarks.harness import PRESETS, Benchmark, print_markdown
from parsers import Parser
from treebanks import read

CALLS, ROWS = 100_000, 10


def resident_megabytes() -> int:
    with open("/proc/self/statm") as pages:
        return int(pages.read().split()[1]) * resource.getpagesize() // 10**6


def main() -> None:
    bench = Benchmark(__doc__)
    bench.train([fast := PRESETS["ud_fast_english"]])
    parser = Parser.load(bench.folder(fast), "cpu", compile=True)
    sentences = cycle([each.words for each in read(bench.path(fast, "dev"))])
    rows, started = [], time.process_time()
    for call in range(1, CALLS + 1):
        parser.parse([[*(f"{start}{call:x}" for start in ("Ka", "lo", "mi")), *next(sentences)]])
        if call % (CALLS // ROWS) == 0:
            rows.append([call, resident_megabytes(), 1e3 * (time.process_time() - started) / call])
    print_markdown(["Calls", "Resident MB", "ms a call so far"], rows)


if __name__ == "__main__":
    main()
