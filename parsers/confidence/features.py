"""Features that tell whether a *part* of a tree, which is an arc or a phrase, is right.

The main feature is the share of sampled trees that have the part. The probability of one action
would ignore errors before that action, whereas a sample shows all that follows from an early
choice. Samples are compared as finished trees, so nothing here depends on the system.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from statistics import fmean
from typing import Any

from treebanks.metrics.confidence import Part, parts
from treebanks.phrase import PhraseTree

ConfidenceFeatures = dict[str, float]
"""Features by name, so that saved weights keep their meaning. A missing feature is 0."""
Samples = Sequence[Any]
"""The trees that were sampled for a sentence at one temperature."""
_SMOOTHING, _TINY = 0.03, 1e-3


def part_features(tree: Any, by_temperature: Sequence[Samples]) -> list[ConfidenceFeatures]:
    """The features of each part of the tree."""
    places = _phrases(tree) if isinstance(tree, PhraseTree) else _arcs(tree)
    if not places:
        return []
    rows: list[ConfidenceFeatures] = [{"bias": 1, **own} for _, own in places]
    support = []
    for number, samples in enumerate(by_temperature):
        names = [f"{name} {number}" for name in ("votes", "unlabelled", "label", "rival")]
        shares = vote(tree, samples)
        for row, each in zip(rows, shares, strict=True):
            row.update(zip(names, map(_log_odds, each), strict=True))
        support.append([each[0] for each in shares])
    means = list(map(fmean, zip(*support, strict=True)))
    overall = fmean(means)
    for row, (above, _) in zip(rows, places, strict=True):
        row.update(above=means[above], sentence=overall)
    return rows


def sentence_features(values: Sequence[float]) -> ConfidenceFeatures:
    """The features of a whole sentence, from the confidence of its parts.

    Errors come together, so the product of the confidences alone would be too low.
    """
    unsure = [max(value, _TINY) for value in values if value < 1]
    product = min(sum(map(math.log, unsure)), -_TINY)
    odds = product - math.log(-math.expm1(product))
    return {"bias": 1, "product": odds, "length": math.log1p(len(unsure))}


def vote(tree: Any, samples: Samples) -> list[tuple[float, ...]]:
    """Four shares of the samples for each part of the tree.

    They count the samples that have the part; that have it under any label; that have its label at
    its first word; and that have the commonest part at that word which the tree lacks.
    """
    own, *sampled = parts([tree, *samples])
    votes: Counter[Part] = Counter(chain.from_iterable(map(set, sampled)))
    unlabelled: dict[Any, int] = defaultdict(int)
    labels: dict[Any, int] = defaultdict(int)
    rivals: dict[int, int] = defaultdict(int)
    ours = set(own)
    for part, times in votes.items():
        word, place, label = part
        unlabelled[word, place] += times
        labels[word, label] += times
        if part not in ours:
            rivals[word] = max(rivals[word], times)
    most = max(chain(unlabelled.values(), labels.values()), default=0)
    shares = [min(times / len(samples), 1) for times in range(most + 1)]
    return [
        (
            shares[votes[p]],
            shares[unlabelled[p[:2]]],
            shares[labels[p[0], p[2]]],
            shares[rivals[p[0]]],
        )
        for p in own
    ]


@lru_cache(maxsize=1024)
def _log_odds(share: float) -> float:
    return math.log((share + _SMOOTHING) / (1 - share + _SMOOTHING))


def _arcs(tree: Any) -> list[tuple[int, ConfidenceFeatures]]:
    """For each arc, the index of the arc above it, and features of its label, tags and length.

    The arc from the root has its own index.
    """
    tags, found = ["", *tree.tags], []
    for word, (head, label) in enumerate(zip(tree.heads, tree.deprels, strict=True), 1):
        setting = f"{tags[word]} {'<' if word < head else '>'} {tags[head]}"
        above = head or word
        found.append((above - 1, _kind(label, setting, abs(above - word))))
    return found


def _phrases(tree: PhraseTree) -> list[tuple[int, ConfidenceFeatures]]:
    numbers = {node: number for number, node in enumerate(tree.phrases)}
    parents, yields = tree.root.parents(), tree.root.yields()
    return [
        (
            numbers.get(parents[node], number),
            _kind(node.label, parents[node].label, yields[node].bit_count()),
        )
        for node, number in numbers.items()
    ]


def _kind(label: str, setting: str, length: int) -> ConfidenceFeatures:
    return {f"is {label}": 1, f"is {label} in {setting}": 1, "length": math.log1p(length)}
