"""The paired bootstrap test (Berg-Kirkpatrick, Burkett and Klein 2012), over sentences."""

from array import array
from typing import Any

import numpy as np

from treebanks.metrics.choice import Items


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
