"""Arc-standard with SWAP (Nivre 2009). Every tree, in at most n(n + 1) steps.

SWAP   (σ|s1|s0, β) ⇒ (σ|s0, s1|β)   if s1 is a word that precedes s0 in the sentence

The precondition swaps each pair of words at most once.
"""

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory, Kind, State
from systems.dependency.arc_standard import ArcStandard
from systems.dependency.base import ArcState
from systems.tensors import ROOT

SWAP = 4


def may_swap(state: State) -> Tensor:
    s0, s1 = state.stack.top(2).unbind(1)
    return (s1 > ROOT) & (s1 < s0)


def swap(state: State, where: Tensor) -> None:
    s0 = state.stack.pop(where)
    state.buffer.push(state.stack.pop(where), where)
    state.stack.push(s0, where)


@SYSTEMS.register("swap")
class Swap(ArcStandard):
    projective = False
    word_slots = 5
    max_pushes = 1, 1

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.kinds = (*self.kinds, Kind("SWAP"))

    def preconditions(self, state: ArcState) -> list[Tensor]:
        return [*super().preconditions(state), may_swap(state)]

    def rearrange(self, state: ArcState, action: Action) -> None:
        super().rearrange(state, action)
        swap(state, action.kind == SWAP)

    def max_steps(self, length: int) -> int:
        return length * (length + 1)

    def focus(self, state: ArcState) -> Tensor:
        return torch.cat([state.stack.top(3), state.buffer.top(2)], 1)
