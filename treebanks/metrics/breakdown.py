"""The tables of error analysis: confusions, and scores by label, by length and by other factors."""

import bisect
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from treebanks.metrics.bracket_errors import HEADER, BracketErrors
from treebanks.metrics.choice import Items, counted_items
from treebanks.metrics.confusions import ConfusionCounts
from treebanks.metrics.counts import Counts
from treebanks.metrics.factors import HEADERS, FactorCounts, Factors
from treebanks.metrics.pairing import paired
from treebanks.metrics.traces import TraceCounts
from treebanks.phrase import PhraseTree

CONFUSIONS = "label confusions"
_LENGTHS = (10, 20, 30, 40)
_FIGURES = ("gold", "predicted", "precision", "recall", "f1")


class Table(NamedTuple):
    header: tuple[str, ...]
    rows: list[list[Any]]


def breakdown(gold: Iterable[Any], predicted: Iterable[Any], **settings: Any) -> dict[str, Table]:
    """The tables for trees over the same words. `settings` are those of `score`."""
    items, gold = counted_items(gold, **settings)
    counts = Breakdown(items)
    for pair in paired(gold, predicted):
        counts.add(*pair)
    return counts.tables()


class Breakdown:
    def __init__(self, items: Items) -> None:
        self._items = items
        self._by_label: dict[tuple[str], Counts] = defaultdict(Counts)
        self._by_length = [Counts() for _ in range(len(_LENGTHS) + 1)]
        self._traces = TraceCounts()
        self._errors = BracketErrors()
        self._confusions, self._factors = ConfusionCounts(), Factors()
        self._of_arcs = True

    def add(self, gold: Any, predicted: Any) -> None:
        sides = self._items(gold, predicted)
        self._by_length[bisect.bisect_left(_LENGTHS, len(gold))] += Counts.of(*sides)
        for label in {item[0] for side in sides for item in side}:
            labelled = ([item for item in side.elements() if item[0] == label] for side in sides)
            self._by_label[(label,)] += Counts.of(*labelled)
        self._confusions.add(*sides)
        self._factors.add(gold, predicted, sides)
        if isinstance(gold, PhraseTree):
            self._of_arcs = False
            self._traces.add(gold, predicted)
            self._errors.add(*sides)

    def tables(self) -> dict[str, Table]:
        lengths = zip((0, *_LENGTHS), (*_LENGTHS, ""), self._by_length, strict=True)
        rows = [_row([f"{low + 1}-{high}"], counts) for low, high, counts in lengths if counts.gold]
        tables = {
            "by label": _table(("label",), self._by_label),
            "by length": Table(("words", *_FIGURES), rows),
            CONFUSIONS: Table(*self._confusions.table(self._of_arcs)),
        }
        for name, header in HEADERS.items():
            if factor := self._factors.tables.get(name):
                rows = [_row(names, factor[place, names]) for place, names in sorted(factor)]
                tables[name] = Table((*header, *_FIGURES), rows)
        if errors := self._errors.rows():
            tables["by kind of error"] = Table(HEADER, errors)
        if types := self._traces.by_type:
            tables["by empty element"] = _table(("filler", "category", "type"), types)
        return tables


def _row(names: Sequence[str], counts: Counts | FactorCounts) -> list[Any]:
    return [*names, *(getattr(counts, figure) for figure in _FIGURES)]


def _table(header: tuple[str, ...], counts: Mapping[Any, Counts]) -> Table:
    frequent_first = sorted(counts, key=lambda names: (-counts[names].gold, names))
    return Table((*header, *_FIGURES), [_row(names, counts[names]) for names in frequent_first])
