"""Label confusions: the gold label of a word or a span, and the label that it got in its place."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from treebanks.metrics.counts import percent


class Confusion(NamedTuple):
    gold: str
    predicted: str
    right_head: bool
    """For a dependency, whether the label is its only error. It is true for every phrase."""


def confusions(gold: Counter[Any], predicted: Counter[Any]) -> Iterator[Confusion]:
    """The confusions in one sentence, given its arcs or brackets from `choice.Items`.

    An arc is a label, a word and a head. A bracket is a label and its words. Where several brackets
    have the same words, the missed ones are paired with the wrong ones from the inside out.
    """
    wrong = defaultdict(list)
    for label, place, *head in (predicted - gold).elements():
        wrong[place].append((label, head))
    for label, place, *head in (gold - predicted).elements():
        if wrong[place]:
            found, found_head = wrong[place].pop(0)
            if found != label:
                yield Confusion(label, found, head == found_head)


class ConfusionCounts:
    def __init__(self) -> None:
        self._all: Counter[tuple[str, str]] = Counter()
        self._right_head: Counter[tuple[str, str]] = Counter()
        self._labels: Counter[str] = Counter()

    def add(self, gold: Counter[Any], predicted: Counter[Any]) -> None:
        self._labels.update(label for label, *_ in gold.elements())
        for each in confusions(gold, predicted):
            self._all[each.gold, each.predicted] += 1
            self._right_head[each.gold, each.predicted] += each.right_head

    def table(self, of_arcs: bool) -> tuple[tuple[str, ...], list[list[Any]]]:
        """The header and the rows, with the commonest confusion first."""
        header = ("gold", "predicted", "count", "share of gold", *["with right head"] * of_arcs)
        rows = [
            [*pair, count, percent(count, self._labels[pair[0]]), self._right_head[pair]]
            for pair, count in sorted(self._all.items(), key=lambda item: (-item[1], item[0]))
        ]
        return header, [row[: len(header)] for row in rows]
