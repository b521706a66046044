"""The annotation loop on Hungarian, with the gold trees for an annotator. It draws annotating.svg.

A first parser learns from a few whole trees. In each round some arcs of further sentences are
checked, which gives them their gold head and label; the first parser is trained on with all the
checked arcs; and the sentences are parsed again around them. These sentences have no gold tags.
"""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from benchmarks.harness import Benchmark, Run, print_markdown
from parsers import Parser, train
from treebanks import PartialTree, read
from treebanks.metrics import score

FIRST, FURTHER, DEV = 100, 300, 100
"""Sentences."""
ROUNDS, ARCS_IN_A_ROUND = 4, 500
SETTINGS = "threads=1", "segmenter.updates=0", "trainer.lemma_weight=0", "trainer.min_batches=10"
_TITLES = {
    "treebank_las": "LAS of the sentences being annotated",
    "test_las": "The parser's test LAS",
}


class Round(NamedTuple):
    checked: int
    changed: int
    """Of the checked arcs, those that were wrong."""
    treebank_las: float
    test_las: float


@dataclass
class Loop:
    whole: list[Any]
    further: list[Any]
    dev: list[Any]
    test: list[Any]

    def trained(self, more: Sequence[Any], epochs: int, init: Parser | None = None) -> Parser:
        overrides = [*SETTINGS, f"trainer.max_epochs={epochs}", f"trainer.eval_every={epochs}"]
        overrides += ["fine_tuning=full"] if init else []
        return train([*self.whole, *more], self.dev, "ud_fast", overrides, init)

    def rounds(self, first: Parser, by_confidence: bool) -> Iterator[Round]:
        known = [PartialTree.over(tree.bare()) for tree in self.further]
        waiting = [(s, w) for s, tree in enumerate(known) for w in range(len(tree))]
        random.Random(1).shuffle(waiting)
        parser, changed = first, 0
        for number in range(ROUNDS + 1):
            trees = parser.parse(known, keep=["heads", "deprels"], confidence=by_confidence)
            scores = score(self.further, trees)["las"], parser.evaluate(self.test)["las"]
            yield Round(number * ARCS_IN_A_ROUND, changed, *scores)
            if number == ROUNDS:
                return
            if by_confidence:
                values = [tree.confidence for tree in trees]
                waiting.sort(key={(s, w): values[s][w] for s, w in waiting}.__getitem__)
            for s, w in waiting[:ARCS_IN_A_ROUND]:
                arc = self.further[s].heads[w], self.further[s].deprels[w]
                changed += arc != (trees[s].heads[w], trees[s].deprels[w])
                known[s].heads[w], known[s].deprels[w] = arc
            del waiting[:ARCS_IN_A_ROUND]
            begun = [tree for tree in known if set(tree.heads) != {None}]
            parser = self.trained(begun, epochs=8, init=first)


def plot(curves: Mapping[str, Sequence[Round]]) -> str:
    """Two panels of SVG, side by side."""
    panels = [
        f'<g transform="translate({50 + 390 * number} 30)">{_panel(curves, key, title)}</g>'
        for number, (key, title) in enumerate(_TITLES.items())
    ]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="780" height="300" style="background:#fff" '
        f'font-family="sans-serif" font-size="12" text-anchor="middle">{"".join(panels)}</svg>\n'
    )


def _panel(curves: Mapping[str, Sequence[Round]], key: str, title: str) -> str:
    values = [getattr(each, key) for rounds in curves.values() for each in rounds]
    step = 10 if max(values) - min(values) > 15 else 2
    low, high = int(min(values) // step * step), int(max(values) // step * step + step)

    def x(arcs: int) -> float:
        return 310 * arcs / (ROUNDS * ARCS_IN_A_ROUND)

    def y(las: float) -> float:
        return round(220 * (high - las) / (high - low), 1)

    parts = [f'<text x="155" y="-12" font-weight="bold">{title}</text>']
    parts.append('<text x="155" y="258">arcs checked and corrected</text>')
    for las in range(low, high + 1, step):
        parts.append(f'<path d="M0 {y(las)}h310" stroke="#ddd"/>')
        parts.append(f'<text x="-16" y="{y(las) + 4}">{las}</text>')
    for arcs in range(0, ROUNDS * ARCS_IN_A_ROUND + 1, ARCS_IN_A_ROUND):
        parts.append(f'<text x="{x(arcs)}" y="238">{arcs:,}</text>')
    for number, (name, rounds) in enumerate(curves.items()):
        colour, dashes = (("#0b62a4", "none"), ("#666666", "5 3"))[number]
        line = f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"'
        points = " ".join(f"{x(each.checked)},{y(getattr(each, key))}" for each in rounds)
        parts.append(f'<path d="M{points}M180 {190 + 16 * number}h24" {line}/>')
        parts.append(f'<text x="210" y="{194 + 16 * number}" text-anchor="start">{name}</text>')
    return "".join(parts)


def main() -> None:
    bench, run = Benchmark(__doc__), Run("annotating", "hungarian")
    trees, dev, test = (list(read(bench.path(run, split))) for split in ("train", "dev", "test"))
    random.Random(1).shuffle(trees)
    loop = Loop(trees[:FIRST], trees[FIRST : FIRST + FURTHER], dev[:DEV], test)
    first = loop.trained([], epochs=30)
    choices = {"least sure first": True, "at random": False}
    curves = {name: list(loop.rounds(first, choice)) for name, choice in choices.items()}
    print(f"{sum(map(len, loop.further)):,} words are being annotated.\n")
    header = ["Choice", "Arcs checked", "Of them wrong", "LAS of the sentences", "Test LAS"]
    print_markdown(header, ([name, *each] for name, rounds in curves.items() for each in rounds))
    bench.options.runs.mkdir(parents=True, exist_ok=True)
    (bench.options.runs / "annotating.svg").write_text(plot(curves), "utf-8")


if __name__ == "__main__":
    main()
