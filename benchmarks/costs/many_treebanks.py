"""The peak memory and the start-up time of one run on many treebanks.

The treebanks are copies of the English, Turkish and Thai ones, with 100,000 words on average. Each
copy permutes the letters in its own way, and has its own XPOS and FEATS, as another language would.
The run builds all that it would keep for an epoch, makes a few updates, and saves its model.
"""

import argparse
import random
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.harness import TREEBANKS, measure, print_markdown
from parsers.runtime.records import METRICS, read_metrics
from treebanks import read, write
from treebanks.sentence import BLANK

_LANGUAGES = ("english", "turkish", "thai")
_DEV_TREES = 20
_SETTINGS = (
    "experiment=ud_fast trainer.max_updates=10 trainer.min_evaluations=1 "
    "trainer.calibration_words=0 threads=1"
).split()


def disguised(trees: Sequence[Any], number: int) -> list[Any]:
    letters = sorted({c for tree in trees for word in tree.words for c in word if c.isalpha()})
    small = [c for c in letters if not c.isupper() and len(c.upper()) == 1]
    pairs = dict(zip(small, random.Random(number).sample(small, len(small)), strict=True))
    table = str.maketrans({old.upper(): new.upper() for old, new in pairs.items()} | pairs)

    def extra_line(line: str) -> str:
        span, form, rest = line.split("\t", 2)
        return f"{span}\t{form.translate(table)}\t{rest}"

    return [
        replace(
            tree,
            words=[each.translate(table) for each in tree.words],
            lemmas=[each.translate(table) for each in tree.lemmas],
            xpos=[each if each == BLANK else f"{each}{number}" for each in tree.xpos],
            feats=[each if each == BLANK else f"{each}|Variety=V{number}" for each in tree.feats],
            extra_lines=[(place, extra_line(line)) for place, line in tree.extra_lines],
            comments=[each for each in tree.comments if not each.lstrip().startswith("text")],
        )
        for tree in trees
    ]


def write_release(data: Path, count: int, root: Path) -> int:
    """Returns the number of training words."""
    sources = [list(read(data / TREEBANKS[each].format("train"))) for each in _LANGUAGES]
    words = 0
    for number in range(count):
        trees = disguised(sources[number % len(sources)], number)
        write(trees[:_DEV_TREES], root / f"copy_{number}-ud-dev.conllu")
        write(trees[_DEV_TREES:], root / f"copy_{number}-ud-train.conllu")
        words += sum(map(len, trees[_DEV_TREES:]))
    return words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with ud/")
    parser.add_argument("--treebanks", type=int, nargs="+", default=[10, 100])
    options = parser.parse_args()
    rows = []
    for count in options.treebanks:
        with tempfile.TemporaryDirectory() as scratch:
            words = write_release(options.data, count, Path(scratch))
            data = "data=ud", f"data.root={scratch}", "data.treebank=*", f"output={scratch}/run"
            report = measure("train", *_SETTINGS, *data)
            lines = read_metrics(Path(scratch, "run", METRICS))
            updating = sum(line.get("train/seconds", 0) for line in lines)
        rows.append([count, words, report["seconds"] - updating, report["gigabytes"]])
    print_markdown(["Treebanks", "Words", "Seconds besides the updates", "Peak GB"], rows)


if __name__ == "__main__":
    main()
