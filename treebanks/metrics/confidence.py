"""How good a parser's confidence is: its calibration, and how well it tells wrong from right.

A *part* is what has a confidence: an arc or a phrase. An arc is right if its head and its whole
label are. A phrase is right if its category and its words are, punctuation aside.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from treebanks.metrics.alignment import Text, align, stretches
from treebanks.metrics.choice import choose_metric
from treebanks.metrics.counts import percent
from treebanks.metrics.evaluation import evaluation
from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import BLANK, only_punctuation

Part = tuple[int, int, str]
"""An arc's word, head and label, or a phrase's first word, words (both as bits) and label."""
BINS = 10


def parts(trees: Sequence[Any]) -> list[list[Part]]:
    """The parts of each of several trees for one sentence, in the order of `tree.confidence`."""
    if not isinstance(trees[0], PhraseTree):
        return [list(zip(itertools.count(1), tree.heads, tree.deprels)) for tree in trees]
    forms = enumerate(trees[0].words)
    counted = sum(1 << word for word, form in forms if not only_punctuation(form))
    found = []
    for tree in trees:
        spans: dict[Node, int] = {}
        phrases = tree.phrases
        for node in reversed(phrases):
            words = 0
            for child in node.children:
                words |= spans.get(child, 0) if child.word is None else 1 << child.word
            spans[node] = words & counted
        found.append([(spans[n] & -spans[n], spans[n], n.category) for n in phrases])
    return found


def verdicts(gold: Any, predicted: Any) -> list[bool | None]:
    """Whether each predicted part is right, or `None` where a partial gold tree does not say."""
    expected, found = parts([gold, predicted])
    if not isinstance(gold, PhraseTree):
        return [_verdict(a[1:], b[1:]) for a, b in zip(expected, found, strict=True)]
    unused, right = Counter(expected), []
    for part in found:
        unused[part] -= 1
        right.append(unused[part] >= 0)
    return list(right)


def is_flawless(gold: Any, predicted: Any) -> bool | None:
    """Whether every part is right and none is missing, if the gold tree says."""
    right = verdicts(gold, predicted)
    return None if None in right else all(right) and len(parts([gold])[0]) == len(right)


def _verdict(expected: tuple[Any, str], found: tuple[Any, str]) -> bool | None:
    """Whether two pairs of a head and a label agree, or `None` if the gold pair is incomplete."""
    unknown = expected[0] is None or expected[1] == BLANK != found[1]
    return None if unknown else expected == found


def with_confidence_scores(
    gold: Iterable[Any], predicted: Iterable[Any], **settings: Any
) -> tuple[dict[str, Any], Any]:
    """`evaluation`, whose report also scores any confidence that the predictions have."""
    counts = ConfidenceCounts()
    gold, predicted = counts.watch(gold, predicted, settings.get("metric", "auto"))
    report, tables = evaluation(gold, predicted, **settings)
    return report | counts.scores(), tables


class ConfidenceCounts:
    def __init__(self) -> None:
        self._right: Counter[float] = Counter()
        self._wrong: Counter[float] = Counter()

    def add(self, values: Iterable[float], right: Iterable[bool | None]) -> None:
        for value, verdict in zip(values, right, strict=True):
            if verdict is not None:
                (self._right if verdict else self._wrong)[value] += 1

    def scores(self) -> dict[str, float]:
        """`ece` and `auroc` in percent. The second needs both right and wrong parts."""
        right, wrong = self._right, self._wrong
        gaps = [0.0] * BINS
        ordered, wrong_below = 0.0, 0
        for value in sorted(right + wrong):
            gap = right[value] - value * (right[value] + wrong[value])
            gaps[min(int(value * BINS), BINS - 1)] += gap
            ordered += right[value] * (wrong_below + wrong[value] / 2)
            wrong_below += wrong[value]
        scores = {}
        if right or wrong:
            scores["ece"] = percent(sum(map(abs, gaps)), right.total() + wrong.total())
        if right and wrong:
            scores["auroc"] = percent(ordered, right.total() * wrong.total())
        return scores

    def watch(
        self, gold: Iterable[Any], predicted: Iterable[Any], metric: str
    ) -> tuple[Iterator[Any], ...]:
        """Yield the same trees, and count them on the way if the first has a confidence."""
        predicted = iter(predicted)
        first = list(itertools.islice(predicted, 1))
        predicted = itertools.chain(first, predicted)
        if not first or first[0].confidence is None:
            return iter(gold), predicted
        metric, gold = choose_metric(gold, metric)
        aligns = metric == "ud" and hasattr(first[0], "heads")
        ours, theirs = itertools.tee((self._aligned if aligns else self._paired)(gold, predicted))
        return (t for trees, _ in ours for t in trees), (t for _, trees in theirs for t in trees)

    def _paired(self, gold: Iterable[Any], predicted: Iterable[Any]) -> Iterator[Any]:
        """Count trees over the same words. Any other pair is left for the scorer to refuse."""
        for pair in itertools.zip_longest(gold, predicted):
            expected, found = pair
            alike = any(all(hasattr(tree, name) for tree in pair) for name in ("heads", "root"))
            if alike and len(expected) == len(found) and (values := found.confidence):
                self.add(values, verdicts(expected, found))
            yield [[] if tree is None else [tree] for tree in pair]

    def _aligned(self, gold: Iterable[Any], predicted: Iterable[Any]) -> Iterator[Any]:
        """Count trees whose words may differ. The arc of a word that gold lacks is wrong."""
        for ours, theirs in stretches(gold, predicted):
            links, expected = align(ours, theirs), _arcs(ours)
            to_gold = links | {-1: -1}
            values: list[float | None] = []
            for tree in theirs.sentences:
                values += tree.confidence or itertools.repeat(None, len(tree))
            for word, (value, (head, label)) in enumerate(zip(values, _arcs(theirs), strict=True)):
                if value is not None:
                    found = to_gold.get(head), label
                    self.add([value], [word in links and _verdict(expected[links[word]], found)])
            yield ours.sentences, theirs.sentences


def _arcs(text: Text) -> list[tuple[Any, str]]:
    """Each word's head and label. Words count from 0 through the text, and the root is -1."""
    arcs: list[tuple[Any, str]] = []
    for tree in text.sentences:
        heads = [-1 if head == 0 else head and len(arcs) + head - 1 for head in tree.heads]
        arcs += zip(heads, tree.deprels, strict=True)
    return arcs
