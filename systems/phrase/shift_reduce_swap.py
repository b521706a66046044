"""Shift-reduce with SWAP (Maier 2015). Every tree, in at most n(n - 1) further steps.

SWAP   (σ|s1|s0, β) ⇒ (σ|s0, s1|β)   if the head word of s1 precedes that of s0

Maier swaps only words. Here s1 may be a phrase, which is what lets the lazy oracle save swaps.
"""

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory, Kind
from systems.dependency.swap import may_swap, swap
from systems.phrase.base import CLASS, PhraseState
from systems.phrase.shift_reduce import ShiftReduce

SWAP = 6


@SYSTEMS.register("shift_reduce_swap")
class ShiftReduceSwap(ShiftReduce):
    projective = False
    max_pushes = 1, 1
    kinds = (*ShiftReduce.kinds, Kind("SWAP"))

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare_symbols(*self.symbol_values, self.class_names, range(2))

    def preconditions(self, state: PhraseState) -> list[Tensor]:
        return [*super().preconditions(state), may_swap(state)]

    def rearrange(self, state: PhraseState, action: Action) -> None:
        super().rearrange(state, action)
        swap(state, action.kind == SWAP)

    def max_steps(self, length: int) -> int:
        return super().max_steps(length) + length * (length - 1)

    def symbols(self, state: PhraseState) -> Tensor:
        """Also the front of the buffer, which may be a phrase, and whether it was swapped there."""
        b = state.buffer.top(1)
        swapped = (b < state.stack.top(1)).long()
        return torch.cat(
            [super().symbols(state), self.describe_items(state, b, (CLASS,)), swapped], 1
        )
