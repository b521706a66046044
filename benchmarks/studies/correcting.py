"""What `experiment=ud_fast init=M` does with a few new trees, in test LAS from raw text.

First, 20 sentences of the model's own treebank, taken from its dev file. Second, 200 reviews from
EWT, for a small model that was trained on a third of the other four genres.
"""

import random
import statistics
import tempfile
from collections.abc import Sequence
from typing import Any

from benchmarks.harness import PRESETS, Benchmark, print_markdown
from parsers import Parser, train
from parsers.runtime.records import REPORT
from treebanks import read

SEEDS = (1, 2, 3)
DEV_SENTENCES = 200
GENRE = "reviews"


def tuned(start: Parser, trees: Sequence[Any], dev: Sequence[Any] | None, seed: int) -> Parser:
    options = [f"seed={seed}", "trainer.calibration_words=0", "threads=1"]
    with tempfile.TemporaryDirectory() as folder:
        train(trees, dev, "ud_fast", options, init=start, output=folder)
        return Parser.load(folder, compile=False)


def row(title: str, start: Parser, parsers: Sequence[Parser], test: Sequence[Any]) -> list[str]:
    before, *after = (each.evaluate(test, raw=True)["las"] for each in (start, *parsers))
    changes = [each - before for each in after]
    listed = ", ".join(f"{each:+.2f}" for each in changes)
    return [title, f"{before:.2f}", f"{statistics.mean(changes):+.2f}", listed]


def same_treebank(bench: Benchmark, language: str) -> list[list[str]]:
    run = PRESETS[f"ud_fast_{language}"]
    bench.train([run], last=False)
    start = Parser.load(bench.folder(run), compile=False)
    dev, test = (list(read(bench.path(run, split))) for split in ("dev", "test"))
    drawn = {seed: random.Random(seed).sample(dev, 20 + DEV_SENTENCES) for seed in SEEDS}
    rows = []
    for title, has_dev in ("no dev data", False), ("with dev data", True):
        parsers = [
            tuned(start, some[:20], some[20:] if has_dev else None, seed)
            for seed, some in drawn.items()
        ]
        rows.append(row(f"20 {language} sentences, {title}", start, parsers, test))
    return rows


def new_genre(bench: Benchmark) -> list[list[str]]:
    ours, others = {}, {}
    for split in "train", "dev", "test":
        trees = list(read(bench.path(PRESETS["ud_fast_english"], split)))
        ours[split] = [tree for tree in trees if str(tree.id).startswith(GENRE)]
        others[split] = [tree for tree in trees if not str(tree.id).startswith(GENRE)]
    folder = bench.options.runs / f"no_{GENRE}"
    if not (folder / REPORT).exists():
        third = [tree for at, tree in enumerate(others["train"]) if at // 50 % 3 == 0]
        budget = ["trainer.max_updates=900", "segmenter.updates=600", "resume=true"]
        train(third, others["dev"][::4], "ud_fast", budget, output=folder)
    start = Parser.load(folder, compile=False)
    parsers = [
        tuned(start, random.Random(seed).sample(ours["train"], 200), None, seed) for seed in SEEDS
    ]
    return [
        row(f"200 {GENRE}, tested on {GENRE}", start, parsers, ours["test"]),
        row(f"200 {GENRE}, tested on the other genres", start, parsers, others["test"]),
    ]


def main() -> None:
    bench = Benchmark(__doc__)
    header = ["Tuned on", "LAS before", "Mean change", "By seed"]
    print_markdown(header, same_treebank(bench, "hungarian"))
    print_markdown(header, new_genre(bench))
    print_markdown(header, same_treebank(bench, "english"))


if __name__ == "__main__":
    main()
