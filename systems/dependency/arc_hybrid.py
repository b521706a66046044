"""Arc-hybrid (Kuhlmann, Gómez-Rodríguez and Satta 2011). Projective trees, in 2n steps.

ROOT ends the buffer.

SHIFT       (σ,       b|β) ⇒ (σ|b,  β)                   if b is not ROOT
LEFT-ARC    (σ|s0,    b|β) ⇒ (σ,    b|β)   adds b → s0
RIGHT-ARC   (σ|s1|s0, β)   ⇒ (σ|s1, β)     adds s1 → s0

With a single root, ROOT takes only the last word that is left.
"""

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory
from systems.dependency.base import ArcState, DependencySystem
from systems.tensors import NONE, by_kind

SHIFT, LEFT_ARC, RIGHT_ARC = 1, 2, 3


@SYSTEMS.register("arc_hybrid")
class ArcHybrid(DependencySystem[ArcState]):
    projective = True
    root_last = True
    word_slots = 4
    max_pushes = 1, 1

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare("SHIFT", arcs=("LEFT-ARC", "RIGHT-ARC"))

    def preconditions(self, state: ArcState) -> list[Tensor]:
        word_ahead = state.buffer.size > 1
        left = (state.stack.size > 0) & (word_ahead | self.may_attach_to_root(state))
        return [word_ahead, left, state.stack.size > 1]

    def arc(self, state: ArcState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        s0, s1 = state.stack.top(2).unbind(1)
        head = by_kind(kind, {LEFT_ARC: state.buffer.peek(), RIGHT_ARC: s1})
        return head, torch.where(head == NONE, NONE, s0)

    def rearrange(self, state: ArcState, action: Action) -> None:
        shift = action.kind == SHIFT
        state.stack.drop(action.head != NONE)
        state.stack.push(state.buffer.pop(shift), shift)

    def focus(self, state: ArcState) -> Tensor:
        return torch.cat([state.stack.top(3), state.buffer.top(1)], 1)
