"""The paired bootstrap test (Berg-Kirkpatrick, Burkett and Klein 2012), over sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from treebanks.metrics.choice import sentence_counts


def paired_bootstrap(
    gold: Sequence[Any],
    predicted: Sequence[Any],
    baseline: Sequence[Any],
    samples: int = 10_000,
    seed: int = 1,
    **settings: Any,
) -> dict[str, float]:
    """The difference in LAS or F1, its 95% interval, and the two-sided p-value of no difference."""
    counts = np.array(
        [
            [
                (2 * (g & p).total(), g.total() + p.total())
                for g, p in sentence_counts(gold, side, **settings)
            ]
            for side in (predicted, baseline)
        ],
        dtype=float,
    )

    def difference(times: Any) -> float:
        matched, total = (times @ counts).T
        scores = 100 * matched / np.maximum(total, 1)
        return float(scores[0] - scores[1])

    chance, size = np.random.default_rng(seed), len(gold)
    observed = difference(np.ones(size))
    draws = (np.bincount(chance.integers(size, size=size), minlength=size) for _ in range(samples))
    resampled = np.array(list(map(difference, draws)))
    low, high = np.percentile(resampled, [2.5, 97.5]).tolist()
    as_extreme = int((np.abs(resampled - observed) >= abs(observed)).sum())
    return {
        "difference": observed,
        "difference_low": low,
        "difference_high": high,
        "p_value": (as_extreme + 1) / (samples + 1),
    }
