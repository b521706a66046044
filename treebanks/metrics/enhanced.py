"""ELAS and EULAS, the scores of the IWPT 2020 and 2021 shared tasks: F1 over enhanced edges.

ELAS compares whole labels, and EULAS only their universal relations. Both equal the official
scorer's on files whose empty nodes are collapsed.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence

from treebanks.enhanced import PATH, has_graph, read_edges
from treebanks.errors import TreeshiftError
from treebanks.metrics.counts import Counts
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
_ROOT = -1

_Labels = dict[tuple[int, int], list[str]]
"""The labels between each head and dependent, with words numbered through all the sentences."""


class EnhancedCounts:
    """There are scores only if both the gold and the predicted sentences have graphs."""

    def __init__(self) -> None:
        self._elas, self._eulas = Counts(), Counts()
        self._predicts_graphs = False
        self._error: TreeshiftError | None = None

    def add(
        self, gold: Sequence[Sentence], predicted: Sequence[Sentence], links: Mapping[int, int]
    ) -> None:
        """Count a stretch of text. `links` has the gold word of each aligned predicted word."""
        self._predicts_graphs |= any(map(has_graph, predicted))
        try:
            expected, found = _labels(gold), _labels(predicted)
        except TreeshiftError as error:
            # The scores of the trees do not depend on DEPS, so they are still given.
            self._error = self._error or error
            return
        to_gold = {**links, _ROOT: _ROOT}
        # The official scorer counts every pair that agrees, even if an edge is in two of them.
        pairs = [
            (ours, theirs)
            for (head, word), labels in found.items()
            if head in to_gold and word in to_gold
            for ours in expected.get((to_gold[head], to_gold[word]), ())
            for theirs in labels
        ]
        sizes = [sum(map(len, side.values())) for side in (expected, found)]
        self._elas += Counts(sum(ours == theirs for ours, theirs in pairs), *sizes)
        self._eulas += Counts(sum(_universal(a) == _universal(b) for a, b in pairs), *sizes)

    def scores(self) -> dict[str, float]:
        if self._error and self._predicts_graphs:
            log.warning(f"There is no ELAS or EULAS. {self._error}")
        if self._error or not (self._elas.gold and self._elas.predicted):
            return {}
        return {"elas": self._elas.f1, "eulas": self._eulas.f1}


def _labels(sentences: Sequence[Sentence]) -> _Labels:
    labels: _Labels = defaultdict(list)
    before = -1
    for sentence in sentences:
        for head, word, label in read_edges(sentence):
            labels[before + head if head else _ROOT, before + word].append(label)
        before += len(sentence)
    return labels


def _universal(label: str) -> list[str]:
    return [step.partition(":")[0] for step in label.split(PATH)]
