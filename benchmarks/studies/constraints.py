"""How the other arcs improve when a share of the gold arcs is given, with their labels."""

import random
import statistics
from collections.abc import Sequence
from typing import Any

import torch

from benchmarks.harness import Benchmark, Run, print_markdown
from parsers import Parser
from treebanks import PartialTree, read
from treebanks.metrics import score

SHARES, SEEDS = (0.1, 0.3), (1, 2, 3)
RUNS = [
    Run(f"{preset}_{language}", language, [f"experiment={preset}"])
    for preset in ("ud_fast", "ud_accurate")
    for language in ("english", "hungarian", "turkish")
]


def split_arcs(trees: Sequence[Any], share: float, seed: int) -> tuple[list[Any], list[Any]]:
    """The trees with that share of their arcs, drawn at random, and the trees with the others."""
    chance = random.Random(seed)
    parts: tuple[list[Any], list[Any]] = [], []
    for tree in trees:
        drawn = [chance.random() < share for _ in tree.words]
        for part, side in zip(parts, (True, False), strict=True):
            heads = [
                head if each == side else None for head, each in zip(tree.heads, drawn, strict=True)
            ]
            labels = [
                label if each == side else "_"
                for label, each in zip(tree.deprels, drawn, strict=True)
            ]
            part.append(PartialTree.over(tree, heads, labels))
    return parts


def main() -> None:
    bench = Benchmark(__doc__, repeats=len(SEEDS))
    torch.set_num_threads(1)
    rows = []
    for run in bench.train(RUNS):
        parser, gold = Parser.load(bench.folder(run)), list(read(bench.path(run, "test")))
        free, cells = parser.parse(gold), []
        for share in SHARES:
            scores = []
            for seed in SEEDS[: bench.options.repeats]:
                given, others = split_arcs(gold, share, seed)
                kept = parser.parse(given, keep=["heads", "deprels"])
                assert score(given, kept)["las"] == 100
                scores.append([score(others, trees)["las"] for trees in (free, kept)])
            before, after = map(statistics.mean, zip(*scores, strict=True))
            cells.append(f"{before:.2f} → {after:.2f}")
        rows.append([run.name, *cells])
    print_markdown(["Model", *(f"{share:.0%} given" for share in SHARES)], rows)


if __name__ == "__main__":
    main()
