"""Arc-standard (Nivre 2004). Projective trees, in 2n steps. ROOT starts on the stack.

SHIFT       (σ,       b|β) ⇒ (σ|b,  β)
LEFT-ARC    (σ|s1|s0, β)   ⇒ (σ|s0, β)   adds s0 → s1    if s1 is not ROOT
RIGHT-ARC   (σ|s1|s0, β)   ⇒ (σ|s1, β)   adds s1 → s0

With a single root, ROOT takes only the last word that is left.
"""

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory
from systems.dependency.base import ArcState, DependencySystem
from systems.tensors import NONE, by_kind

SHIFT, LEFT_ARC, RIGHT_ARC = 1, 2, 3


@SYSTEMS.register("arc_standard")
class ArcStandard(DependencySystem[ArcState]):
    projective = True
    word_slots = 4
    max_pushes = 1, 0

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare("SHIFT", arcs=("LEFT-ARC", "RIGHT-ARC"))

    def preconditions(self, state: ArcState) -> list[Tensor]:
        two_words = state.stack.size > 2
        to_root = (state.stack.size == 2) & self.may_attach_to_root(state)
        return [state.buffer.size > 0, two_words, two_words | to_root]

    def arc(self, state: ArcState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        s0, s1 = state.stack.top(2).unbind(1)
        head = by_kind(kind, {LEFT_ARC: s0, RIGHT_ARC: s1})
        return head, by_kind(kind, {LEFT_ARC: s1, RIGHT_ARC: s0})

    def rearrange(self, state: ArcState, action: Action) -> None:
        shift, reduce = action.kind == SHIFT, action.head != NONE
        state.stack.drop(reduce)
        state.stack.drop(reduce)
        state.stack.push(torch.where(shift, state.buffer.pop(shift), action.head), shift | reduce)

    def focus(self, state: ArcState) -> Tensor:
        return torch.cat([state.stack.top(3), state.buffer.top(1)], 1)
