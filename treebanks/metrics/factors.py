"""Precision and recall by the properties of an arc (McDonald and Nivre 2007) or of a bracket.

Recall is over the gold arcs that have a property in the gold tree. Precision is over the predicted
arcs that have it in the predicted tree. An arc is right if its head and its label are.
"""

import bisect
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from treebanks.dependency import Arcs
from treebanks.metrics.counts import percent
from treebanks.sentence import BLANK

HEADERS = {
    "by arc length": ("length",),
    "by arc direction": ("direction", "length"),
    "by depth": ("depth",),
    "attachment by part of speech": ("tag",),
    "by span length": ("words",),
}
"""For each table, the columns that name a row."""
_ARC_LENGTHS = _DEPTHS = (1, 2, 3, 4, 5, 6, 7, 10, 15)
_SPAN_LENGTHS = (1, 2, 3, 4, 5, 10, 20, 30)
"""The upper ends of the ranges that get a row each."""
_DIRECTIONS = "root", "head on the left", "head on the right"

Row = tuple[Any, tuple[str, ...]]
"""A row's place in its table, and its names."""


@dataclass
class FactorCounts:
    """A right arc may be at another depth in the predicted tree, so each side counts its own."""

    gold: int = 0
    predicted: int = 0
    right_of_gold: int = 0
    right_of_predicted: int = 0

    @property
    def precision(self) -> float:
        return percent(self.right_of_predicted, self.predicted)

    @property
    def recall(self) -> float:
        return percent(self.right_of_gold, self.gold)

    @property
    def f1(self) -> float:
        both = self.precision + self.recall
        return 2 * self.precision * self.recall / both if both else 0.0


class Factors:
    def __init__(self) -> None:
        self.tables: dict[str, dict[Row, FactorCounts]] = defaultdict(
            lambda: defaultdict(FactorCounts)
        )

    def add(self, gold: Any, predicted: Any, items: Sequence[Counter[Any]]) -> None:
        """`items` are the arcs or brackets of the two trees, as `choice.Items` gives them."""
        right = items[0] & items[1]
        for tree, side, is_gold in (gold, items[0], True), (predicted, items[1], False):
            describe = _ArcRows(tree, gold) if isinstance(tree, Arcs) else _span_rows
            for item, times in side.items():
                for table, row in describe(*item[1:]):
                    counts = self.tables[table][row]
                    if is_gold:
                        counts.gold += times
                        counts.right_of_gold += right[item]
                    else:
                        counts.predicted += times
                        counts.right_of_predicted += right[item]


class _ArcRows:
    """The rows that an arc of one tree counts in."""

    def __init__(self, tree: Arcs, gold: Arcs) -> None:
        self._depths = _depths(tree.heads)
        # Predictions that have no tags, or none in the gold tree's column, go by the gold tags.
        column = "upos" if gold.tags == gold.upos else "xpos"
        pairs = zip(getattr(tree, column), gold.tags, strict=True)
        self._tags = [theirs if ours == BLANK else ours for ours, theirs in pairs]
        self._has_tags = set(gold.tags) != {BLANK}

    def __call__(self, index: int, head: int) -> list[tuple[str, Row]]:
        direction = 0 if head == 0 else 1 if head <= index else 2
        name = _DIRECTIONS[direction]
        rows: list[tuple[str, Row]] = [("by arc direction", ((direction, -1), (name, "any")))]
        if head == 0:
            rows.append(("by arc length", (-1, ("root",))))
        else:
            place, length = _range(abs(head - index - 1), _ARC_LENGTHS)
            rows.append(("by arc length", (place, length)))
            rows.append(("by arc direction", ((direction, place), (name, *length))))
        if depth := self._depths[index]:
            rows.append(("by depth", _range(depth, _DEPTHS)))
        if self._has_tags:
            rows.append(("attachment by part of speech", (self._tags[index], (self._tags[index],))))
        return rows


def _span_rows(words: int) -> list[tuple[str, Row]]:
    return [("by span length", _range(words.bit_count(), _SPAN_LENGTHS))]


def _range(number: int, ends: Sequence[int]) -> Row:
    """The row of the range that holds the number, such as "3", "8-10" or "16+"."""
    place = bisect.bisect_left(ends, number)
    low = ends[place - 1] + 1 if place else 1
    if place == len(ends):
        return place, (f"{low}+",)
    return place, (str(low) if low == ends[place] else f"{low}-{ends[place]}",)


def _depths(heads: Sequence[int | None]) -> list[int | None]:
    """The number of arcs from the root to each word, if the heads on the way are all known."""
    depths: list[int | None] = [None] * len(heads)
    dependents = defaultdict(list)
    for word, head in enumerate(heads, 1):
        dependents[head].append(word)
    agenda = [(word, 1) for word in dependents[0]]
    for word, depth in agenda:
        depths[word - 1] = depth
        agenda += [(child, depth + 1) for child in dependents[word]]
    return depths
