"""Embeddings of symbols and of actions."""

from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor, nn

from parsers.scorers.base import Memory, Scorer
from systems.base import IDLE, Action
from systems.tensors import NONE, constant, sum_rows
from systems.unroll import Trace


class SymbolSum(nn.Module):
    """The sum of an embedding for each of several symbols, any of which may be `NONE`."""

    def __init__(self, values: Sequence[Sequence[Hashable]], width: int) -> None:
        super().__init__()
        self.values = values
        *starts, total = accumulate((len(each) + 1 for each in values), initial=1)
        self.starts = tuple(starts)
        self.weight = nn.Parameter(0.1 * torch.randn(total, width))

    def row_names(self) -> dict[str, Any]:
        names = [(n, value) for n, values in enumerate(self.values) for value in (None, *values)]
        return {"weight": [*names, ("spare", None)]}

    def forward(self, symbols: Tensor) -> Tensor:
        """[B, symbols] to [B, width]."""
        rows = symbols + constant(self.starts, symbols.device)
        return sum_rows(self.weight, rows)


class ActionEmbedding(nn.Module):
    """A vector for an action's kind and labels. `IDLE` also stands for the start."""

    def __init__(self, scorer: Scorer, width: int) -> None:
        super().__init__()
        self.fields = len(scorer.label_sizes)
        self.parts = SymbolSum(
            [scorer.system.kinds, *scorer.system.inventory.labels.values()], width
        )

    @staticmethod
    def _symbols(action: Action) -> Tensor:
        return torch.cat([action.kind[:, None], action.labels], 1)

    def _start(self, like: Tensor) -> Tensor:
        return constant((IDLE, *[NONE] * self.fields), like.device)

    def forward(self, action: Action) -> Tensor:
        return self.parts(self._symbols(action))

    def previous(self, memory: Memory, action: Action | None) -> Tensor:
        """[B, width] for the last action of each row, if there has been one."""
        if action is None:
            return self.parts(self._start(memory.lengths).repeat(len(memory.lengths), 1))
        return self(action)

    def before_each_step(self, trace: Trace) -> Tensor:
        """[steps, width]"""
        symbols = self._symbols(trace.steps.action).roll(1, 0)
        return self.parts(torch.where(trace.times()[:, None] == 0, self._start(symbols), symbols))
