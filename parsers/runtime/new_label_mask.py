"""Keeping a grown model from choosing what it has yet to learn."""

import torch
from torch import Tensor, nn

_PENALTY = 100.0


class NewLabelMask(nn.Module):
    """A penalty on each new choice, which the first update that wants the choice lifts for good.

    So a grown model starts out as the old one, and has no low score to climb out of.
    """

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.opening = nn.Parameter(torch.ones(shape))

    @torch.no_grad()
    def shut(self, choices: Tensor) -> None:
        self.opening[choices] = 0

    def forward(self) -> Tensor:
        """What to add to the scores. Only a shut choice has a gradient."""
        return torch.where(self.opening > 0, 0, self.opening - _PENALTY)
