"""Features that tell whether a *part* of a tree, which is an arc or a phrase, is right.

The main feature is the share of sampled trees that have the part. The probability of one action
would ignore errors before that action, whereas a sample shows all that follows from an early
choice. Samples are compared as finished trees, so nothing here depends on the system.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import chain
from statistics import fmean
from typing import Any, NamedTuple

from treebanks.metrics.confidence import Part, parts
from treebanks.phrase import PhraseTree

ConfidenceFeatures = dict[str, float]
"""Features by name, so that saved weights keep their meaning. A missing feature is 0."""
Samples = Sequence[Any]
"""The trees that were sampled for a sentence at one temperature."""
_SMOOTHING, _TINY = 0.03, 1e-3


class Poll(NamedTuple):
    """Four shares of the samples, for each part of a tree."""

    votes: list[float]
    """Those that have the part."""
    unlabelled: list[float]
    """Those that have it under any label."""
    label: list[float]
    """Those that have its label at its first word."""
    rival: list[float]
    """Those that have the commonest part at that word which the tree lacks."""


def part_features(tree: Any, by_temperature: Sequence[Samples]) -> list[ConfidenceFeatures]:
    """The features of each part of the tree."""
    places = _phrases(tree) if isinstance(tree, PhraseTree) else _arcs(tree)
    if not places:
        return []
    polls = vote(tree, by_temperature)
    names = _names(len(polls))
    odds = zip(*(map(_log_odds, shares) for poll in polls for shares in poll), strict=True)
    means = [
        sum(shares) / len(polls) for shares in zip(*(each.votes for each in polls), strict=True)
    ]
    overall, rows = fmean(means), []
    for (above, own), values in zip(places, odds, strict=True):
        rows.append({"bias": 1, **own})
        rows[-1].update(zip(names, values, strict=True), above=means[above], sentence=overall)
    return rows


@cache
def _names(polls: int) -> list[str]:
    return [f"{name} {number}" for number in range(polls) for name in Poll._fields]


def sentence_features(values: Sequence[float]) -> ConfidenceFeatures:
    """The features of a whole sentence, from the confidence of its parts.

    Errors come together, so the product of the confidences alone would be too low.
    """
    unsure = [max(value, _TINY) for value in values if value < 1]
    product = min(sum(map(math.log, unsure)), -_TINY)
    odds = product - math.log(-math.expm1(product))
    return {"bias": 1, "product": odds, "length": math.log1p(len(unsure))}


def vote(tree: Any, by_temperature: Sequence[Samples]) -> list[Poll]:
    """A poll of each group of samples. Equal samples may be one object."""
    distinct = {id(sample): sample for sample in chain(*by_temperature)}
    own, *others = parts([tree, *distinct.values()])
    # A phrase tree may have a part twice, and gives it only one vote.
    once: Any = map(set, others) if isinstance(tree, PhraseTree) else others
    ballots = dict(zip(distinct, once, strict=True))
    return [
        _poll(own, Counter(chain(*map(ballots.__getitem__, map(id, samples)))), len(samples))
        for samples in by_temperature
    ]


def _poll(own: list[Part], counts: Counter[Part], samples: int) -> Poll:
    """`counts` says how many of the samples have each part. It is used up."""
    votes = {part: counts.pop(part, 0) for part in dict.fromkeys(own)}
    unlabelled: dict[Any, int] = defaultdict(int)
    labels: dict[Any, int] = defaultdict(int)
    rivals: dict[int, int] = defaultdict(int)
    for (word, place, label), times in chain(votes.items(), counts.items()):
        unlabelled[word, place] += times
        labels[word, label] += times
    for (word, _, _), times in counts.items():
        if times > rivals[word]:
            rivals[word] = times
    found = (
        map(votes.__getitem__, own),
        [unlabelled[word, place] for word, place, _ in own],
        [labels[word, label] for word, _, label in own],
        [rivals[word] for word, _, _ in own],
    )
    return Poll(*([n / samples if n < samples else 1 for n in each] for each in found))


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
