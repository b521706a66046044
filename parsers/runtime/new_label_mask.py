"""Keeping a fine-tuned model from choosing a new label or tag before it has learnt it."""

import torch
from torch import Tensor, nn

_PENALTY = 100.0


class NewLabelMask(nn.Module):
    """A large penalty on each new label. The first update in favour of the label removes it.

    The model therefore starts with the old model's predictions, and still learns new labels fast.
    """

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.opening = nn.Parameter(torch.ones(shape))

    @torch.no_grad()
    def shut(self, choices: Tensor) -> None:
        self.opening[choices] = 0

    def forward(self) -> Tensor:
        """What to add to the scores. Only a label that is still penalized has a gradient."""
        return torch.where(self.opening > 0, 0, self.opening - _PENALTY)
