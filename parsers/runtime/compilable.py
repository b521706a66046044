"""Layers that `parsers.compiling` can give a faster form."""

from typing import Any, Self

import torch
from torch import Tensor, nn


class Compilable(nn.Module):
    compiled: Any = None
    """The faster form. It holds a copy of the weights, so `train` and `eval` drop it."""

    @property
    def runs_compiled(self) -> bool:
        usable = self.compiled is not None and torch.is_inference_mode_enabled()
        return usable and not torch.is_autocast_enabled("cpu")

    def train(self, mode: bool = True) -> Self:
        self.compiled = None
        return super().train(mode)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"compiled": None}


class CompilableLinear(Compilable, nn.Linear):
    """A layer on [words, size] that may run in fewer bits."""

    def forward(self, input: Tensor) -> Tensor:
        return self.compiled(input) if self.runs_compiled else super().forward(input)
