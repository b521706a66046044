"""The interface of a classifier of features, and the linear one that objectives train."""

from typing import Any

import torch
from torch import Tensor, nn

from parsers.scorers.templates.partial_trees import mix
from systems.tensors import columns, count

ABSENT = -1
_BLOCK = 8


class Classifier(nn.Module):
    """From feature values [B, features] to a score for each class, [B, classes].

    The last `members` columns hold the members of sets, in any order, and else `ABSENT`.
    """

    def __init__(self, classes: int, members: int = 0) -> None:
        super().__init__()
        self.classes, self.members = classes, members

    def fit(self, values: Tensor, classes: Tensor, groups: Tensor) -> None:
        """Learn from all training instances at once. `groups` is what they may be split by."""

    def forward(self, values: Tensor, groups: Tensor) -> Tensor:
        raise NotImplementedError

    def apart(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Split the columns into the features that have one value, and the members of sets."""
        plain = values.shape[1] - self.members
        return values[:, :plain], values[:, plain:]

    def features(self, values: Tensor) -> Tensor:
        """A number for each column, which with the value names a binary feature."""
        return columns(values).clamp(max=values.shape[1] - self.members)

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        # How much a fitted classifier stores is known only from what was saved.
        for name, buffer in self.named_buffers():
            if prefix + name in state:
                setattr(self, name, torch.empty_like(state[prefix + name], device=buffer.device))
        super()._load_from_state_dict(state, prefix, *rest)


def look_up(known: Tensor, values: Tensor) -> Tensor:
    """Each value's place among the sorted `known` ones, or `len(known)` if it has none."""
    places = torch.searchsorted(known, values.contiguous())
    found = torch.cat([known, known.new_zeros(1)])[places] == values
    return places.masked_fill_(~found, len(known))


class Linear(Classifier):
    """A weight for each feature value and class, hashed into a table of fixed size.

    It is trained by the objective: as a perceptron under a beam, or as logistic regression.
    """

    def __init__(self, classes: int, bits: int, members: int = 0) -> None:
        super().__init__(classes, members)
        self.weights = nn.Parameter(torch.zeros(max(2**bits // _BLOCK, 1), _BLOCK))
        self.sparse = False
        """Whether its gradient lists only the rows that were used. Few optimizers take that."""

    def forward(self, values: Tensor, groups: Tensor) -> Tensor:
        # A value's weights are a few neighbouring rows, so one hash finds them all.
        last, blocks = len(self.weights) - 1, -(-self.classes // _BLOCK)
        rows = mix(values, self.features(values)).bitwise_and_(last)[:, None]
        if blocks > 1:
            rows = (rows + count(blocks, rows.device)[:, None]).clamp_(max=last)
        present = None
        if self.members:
            present = (
                (values != ABSENT).to(self.weights.dtype)[:, None].expand_as(rows).flatten(0, 1)
            )
        sums = nn.functional.embedding_bag(
            rows.flatten(0, 1),
            self.weights,
            mode="sum",
            sparse=self.sparse,
            per_sample_weights=present,
        )
        return sums.view(len(values), blocks * _BLOCK)[:, : self.classes]
