"""Arc-hybrid with SWAP (de Lhoneux, Stymne and Nivre 2017). Every tree, in n(n + 1) steps at most.

SWAP   (σ|s0, b|β) ⇒ (σ, b|s0|β)   if b is a word that follows s0 in the sentence
"""

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory, Kind
from systems.dependency.arc_hybrid import ArcHybrid
from systems.dependency.base import ArcState
from systems.tensors import ROOT

SWAP = 4


@SYSTEMS.register("arc_hybrid_swap")
class ArcHybridSwap(ArcHybrid):
    projective = False
    word_slots = 5
    max_pushes = 1, 2

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.kinds = (*self.kinds, Kind("SWAP"))

    def preconditions(self, state: ArcState) -> list[Tensor]:
        s0 = state.stack.peek()
        return [*super().preconditions(state), (s0 > ROOT) & (s0 < state.buffer.peek())]

    def rearrange(self, state: ArcState, action: Action) -> None:
        super().rearrange(state, action)
        swap = action.kind == SWAP
        b = state.buffer.pop(swap)
        state.buffer.push(state.stack.pop(swap), swap)
        state.buffer.push(b, swap)

    def max_steps(self, length: int) -> int:
        return length * (length + 1)

    def focus(self, state: ArcState) -> Tensor:
        return torch.cat([state.stack.top(3), state.buffer.top(2)], 1)
