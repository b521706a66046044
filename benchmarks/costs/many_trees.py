"""The peak memory of a run with a million model-labelled trees.

Copies of the English training file stand in for a teacher's trees. The run builds everything that
it would keep for a whole epoch, and then stops after a few updates.
"""

import argparse
import math
import tempfile
from pathlib import Path

from benchmarks.harness import PARSER_ONLY, TREEBANKS, measure, print_markdown
from treebanks import read


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with ud/")
    parser.add_argument("--trees", type=int, default=1_000_000)
    options = parser.parse_args()
    train, dev = (options.data / TREEBANKS["english"].format(each) for each in ("train", "dev"))
    lengths = list(map(len, read(train)))
    copies = math.ceil(options.trees / len(lengths))
    data = [f"data.train={train}", f"data.dev={dev}"]
    data.append(f"data.model_labelled=[{','.join([str(train)] * copies)}]")
    with tempfile.TemporaryDirectory() as scratch:
        settings = "experiment=ud_distilled", *PARSER_ONLY, "trainer.max_updates=20", "threads=1"
        report = measure("train", *settings, *data, f"output={scratch}/run")
    row = [copies * len(lengths), copies * sum(lengths), report["seconds"], report["gigabytes"]]
    print_markdown(["Trees", "Words", "Seconds", "Peak GB"], [row])


if __name__ == "__main__":
    main()
