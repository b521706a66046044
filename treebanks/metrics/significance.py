"""How far scores are due to the choice of sentences, of seeds or of treebanks.

Two parsers are compared by the paired bootstrap test (Berg-Kirkpatrick, Burkett and Klein 2012).
Two settings, each with several runs, are compared by a t-test.
"""

import math
import statistics
import warnings
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from treebanks.metrics.choice import Items, counted_items

_Z = 1.96
"""The normal deviate of a 95% interval."""


def score_interval(gold: Iterable[Any], predicted: Iterable[Any]) -> tuple[float, float]:
    """The 95% interval of LAS or F1, for trees over the same words.

    It is Wilson's interval. The errors of a sentence go together, so it counts the words or
    brackets as only so many independent trials as would give the variance between the sentences.
    """
    items, gold = counted_items(gold)
    sides = (items(*pair) for pair in zip(gold, predicted, strict=True))
    counts = [((a & b).total(), (a.total() + b.total()) / 2) for a, b in sides]
    right, total = np.array(counts).T
    if not total.any():
        return 0.0, 100.0
    share, sentences = right.sum() / total.sum(), np.count_nonzero(total)
    variance = ((right - share * total) ** 2).sum() / total.sum() ** 2
    trials = float(sentences)
    if variance > 1e-12:
        trials = min(share * (1 - share) / variance, total.sum()) * (sentences - 1) / sentences
    centre = share * trials + _Z**2 / 2
    radius = _Z * math.sqrt(share * (1 - share) * trials + _Z**2 / 4)
    low, high = (100 * (centre + side * radius) / (trials + _Z**2) for side in (-1, 1))
    return max(float(low), 0.0), min(float(high), 100.0)


def t_test(ours: Sequence[float], theirs: Sequence[float], paired: bool) -> dict[str, float]:
    """The difference of the means, under the keys of `Bootstrap.scores`.

    Unpaired scores get Welch's test. There is no interval and no p-value unless each side has two
    scores, and the scores vary.
    """
    from scipy import stats

    found = {"difference": statistics.fmean(ours) - statistics.fmean(theirs)}
    if min(len(ours), len(theirs)) < 2:
        return found
    with warnings.catch_warnings(action="ignore"):  # SciPy warns of scores that do not vary.
        test = (
            stats.ttest_rel(ours, theirs)
            if paired
            else stats.ttest_ind(ours, theirs, equal_var=False)
        )
        low, high = map(float, test.confidence_interval())
    if not high - low > 1e-9:
        return found
    return found | {"difference_low": low, "difference_high": high, "p_value": float(test.pvalue)}


class Bootstrap:
    """Keeps four numbers of each sentence."""

    def __init__(self, items: Items) -> None:
        self._items = items
        self._counts = array("d")

    def add(self, gold: Any, predicted: Any, baseline: Any) -> None:
        for side in predicted, baseline:
            expected, found = self._items(gold, side)
            self._counts.extend([2 * (expected & found).total(), expected.total() + found.total()])

    def scores(self, samples: int, seed: int = 1) -> dict[str, float]:
        """The difference in LAS or F1, its 95% interval, and the two-sided p-value of none."""
        counts = np.array(self._counts).reshape(-1, 4)

        def difference(times: Any) -> float:
            matched, total = (times @ counts).reshape(2, 2).T
            scores = 100 * matched / np.maximum(total, 1)
            return float(scores[0] - scores[1])

        chance, size = np.random.default_rng(seed), len(counts)
        observed = difference(np.ones(size))
        draws = (chance.integers(size, size=size) for _ in range(samples))
        resampled = np.array([difference(np.bincount(draw, minlength=size)) for draw in draws])
        low, high = np.percentile(resampled, [2.5, 97.5]).tolist()
        as_extreme = int((np.abs(resampled - observed) >= abs(observed)).sum())
        return {
            "difference": observed,
            "difference_low": low,
            "difference_high": high,
            "p_value": (as_extreme + 1) / (samples + 1),
        }
