"""Scores, tables and a test against a baseline, all in one pass over the trees."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from treebanks.dependency import tree_kind
from treebanks.metrics.breakdown import Breakdown, Table
from treebanks.metrics.choice import counted_items, of_kind, score
from treebanks.metrics.pairing import paired
from treebanks.metrics.significance import Bootstrap


def evaluation(
    gold: Iterable[Any],
    predicted: Iterable[Any],
    baseline: Iterable[Any] | None = None,
    samples: int = 10_000,
    details: bool = False,
    **settings: Any,
) -> tuple[dict[str, Any], dict[str, Table]]:
    """The report of `score` and `Bootstrap.scores`, and the tables of `breakdown` if asked."""
    if baseline is None and not details:
        return score(gold, predicted, **settings), {}
    items, gold = counted_items(gold, **settings)
    tables, test = Breakdown(items), Bootstrap(items)
    rivals = [predicted] if baseline is None else [predicted, baseline]
    golds = itertools.tee(gold, len(rivals) + 1)
    rivals[0], predicted = itertools.tee(predicted)

    def gold_trees() -> Iterator[Any]:
        """While `score` takes each gold tree, the other counts take it too."""
        for tree, *pairs in zip(golds[0], *map(paired, golds[1:], rivals), strict=True):
            found = [of_kind(tree_kind(tree), rival) for _, rival in pairs]
            if details:
                tables.add(tree, found[0])
            if baseline is not None:
                test.add(tree, *found)
            yield tree

    report = score(gold_trees(), predicted, **settings)
    if baseline is not None:
        report |= test.scores(samples)
    return report, tables.tables() if details else {}
