"""Logistic regression over named features."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, repeat
from operator import mul

import torch

from parsers.confidence.features import ConfidenceFeatures

SUREST = 0.99
"""The highest estimate. It stays below 1 after rounding, so 1 always means "given"."""
_PENALTY, _STEPS = 5.0, 200
_RAREST = 5


def probability(weights: Mapping[str, float], features: ConfidenceFeatures) -> float:
    total = sum(map(mul, map(weights.get, features, repeat(0)), features.values()))
    return min((1 + math.tanh(total / 2)) / 2, SUREST)


@torch.inference_mode(False)
@torch.enable_grad()
def fit(
    examples: Sequence[tuple[ConfidenceFeatures, bool]], prior: ConfidenceFeatures
) -> dict[str, float]:
    """Fit the weights, with a penalty that pulls them towards `prior`.

    The penalty keeps them sensible when there are few examples, or no wrong one.
    """
    if not examples:
        return dict(prior)
    rows, right = zip(*examples, strict=True)
    seen = Counter(chain.from_iterable(rows))
    names = list(dict.fromkeys([*prior, *(name for name in seen if seen[name] >= _RAREST)]))
    # Most features are of rare labels, so a row is held as its few columns and their values.
    numbers, width = {name: n for n, name in enumerate(names)}, max(map(len, rows))
    columns = torch.tensor([[numbers.get(name, -1) for name in row] for row in rows])
    values = torch.tensor([list(row.values()) for row in rows], dtype=torch.float64)
    values, columns = values * (columns >= 0), columns.clamp(min=0).flatten()
    wanted = torch.tensor(right, dtype=torch.float64)
    start = torch.tensor([prior.get(name, 0.0) for name in names], dtype=torch.float64)
    weights = start.clone().requires_grad_()
    optimizer = torch.optim.LBFGS(
        [weights], max_iter=_STEPS, history_size=20, line_search_fn="strong_wolfe"
    )

    def loss() -> torch.Tensor:
        optimizer.zero_grad()
        totals = (weights.index_select(0, columns).view(-1, width) * values).sum(1)
        misfit = torch.nn.functional.binary_cross_entropy_with_logits(totals, wanted)
        total = misfit + _PENALTY / 2 * (weights - start).square().sum() / len(rows)
        total.backward()
        return total

    optimizer.step(loss)
    return {name: round(weight, 4) for name, weight in zip(names, weights.tolist(), strict=True)}
