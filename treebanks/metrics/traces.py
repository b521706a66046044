"""Johnson's (2002) score for empty elements and their fillers.

An empty element counts as right if its type, category and position, and its filler's category and
span, are all right. Its category is its parent's if it is an only child, and `-NONE-` otherwise.
"""

from collections import defaultdict
from typing import NamedTuple

from treebanks.metrics.counts import Counts
from treebanks.phrase import EMPTY_TAG, Node, PhraseTree

NO_FILLER = "-"


class Dependency(NamedTuple):
    filler: str
    category: str
    type: str
    position: int
    filler_span: tuple[int, int] | None


def nonlocal_dependencies(tree: PhraseTree) -> list[Dependency]:
    spans: dict[Node, tuple[int, int]] = {}
    position = 0
    for node in tree.root.postorder():
        start = spans[node.children[0]][0] if node.children else position
        position += node.word is not None
        spans[node] = start, position
    return [
        Dependency(
            node.filler.label if node.filler else NO_FILLER,
            parent.label if len(parent.children) == 1 else EMPTY_TAG,
            node.empty,
            spans[node][0],
            spans[node.filler] if node.filler else None,
        )
        for parent in spans
        for node in parent.children
        if node.empty
    ]


class TraceCounts:
    def __init__(self) -> None:
        self.all, self.indexed = Counts(), Counts()
        self.by_type: dict[tuple[str, ...], Counts] = defaultdict(Counts)
        """By the filler's category, the empty element's category and its type."""

    def add(self, gold: PhraseTree, predicted: PhraseTree) -> None:
        sides = nonlocal_dependencies(gold), nonlocal_dependencies(predicted)
        self.all += Counts.of(*sides)
        for kind in {dependency[:3] for side in sides for dependency in side}:
            counts = Counts.of(*([each for each in side if each[:3] == kind] for side in sides))
            self.by_type[kind] += counts
            if kind[0] != NO_FILLER:
                self.indexed += counts

    def scores(self) -> dict[str, float]:
        return {
            "nonlocal_precision": self.all.precision,
            "nonlocal_recall": self.all.recall,
            "nonlocal_f1": self.all.f1,
            "nonlocal_indexed_f1": self.indexed.f1,
        }
