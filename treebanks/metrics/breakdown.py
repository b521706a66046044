"""Tables of scores: by label, by sentence length, and by type of empty element."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from treebanks.metrics.choice import sentence_counts
from treebanks.metrics.counts import Counts
from treebanks.metrics.traces import TraceCounts

_LENGTHS = (10, 20, 30, 40)
_FIGURES = ("gold", "predicted", "precision", "recall", "f1")


class Table(NamedTuple):
    header: tuple[str, ...]
    rows: list[list[Any]]


def breakdown(gold: Sequence[Any], predicted: Sequence[Any], **settings: Any) -> dict[str, Table]:
    """The words must be the same on both sides. `settings` are those of `score`."""
    by_label: dict[str, Counts] = defaultdict(Counts)
    by_length = [Counts() for _ in range(len(_LENGTHS) + 1)]
    for tree, sides in zip(gold, sentence_counts(gold, predicted, **settings), strict=True):
        by_length[bisect.bisect_left(_LENGTHS, len(tree))].add(*sides)
        for label in {item[0] for side in sides for item in side}:
            by_label[label].add(
                *(Counter({i: n for i, n in s.items() if i[0] == label}) for s in sides)
            )
    spans = [f"{low + 1}-{high}" for low, high in zip((0, *_LENGTHS), (*_LENGTHS, ""), strict=True)]
    tables = {
        "by label": _table(("label",), {(label,): counts for label, counts in by_label.items()}),
        "by length": Table(
            ("words", *_FIGURES),
            [
                _row([span], counts)
                for span, counts in zip(spans, by_length, strict=True)
                if counts.gold
            ],
        ),
    }
    if hasattr(gold[0], "root") and (types := TraceCounts(gold, predicted).by_type):
        tables["by empty element"] = _table(("filler", "category", "type"), types)
    return tables


def _row(names: Sequence[str], counts: Counts) -> list[Any]:
    return [*names, *(getattr(counts, figure) for figure in _FIGURES)]


def _table(header: tuple[str, ...], counts: Mapping[Any, Counts]) -> Table:
    frequent_first = sorted(counts, key=lambda names: (-counts[names].gold, names))
    return Table((*header, *_FIGURES), [_row(names, counts[names]) for names in frequent_first])
