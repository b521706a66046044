"""Arc-eager (Nivre 2003). Projective trees, in 2n steps.

ROOT ends the buffer (Ballesteros and Nivre 2013), so no word is left without a head.

SHIFT       (σ,    b|β) ⇒ (σ|b,    β)                   if b is not ROOT
REDUCE      (σ|s0, β)   ⇒ (σ,      β)                   if s0 has a head
LEFT-ARC    (σ|s0, b|β) ⇒ (σ,      b|β)   adds b → s0   if s0 has no head
RIGHT-ARC   (σ|s0, b|β) ⇒ (σ|s0|b, β)     adds s0 → b   if b is not ROOT

With a single root, the last word is pushed only if that leaves exactly one word without a head.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory
from systems.dependency.base import ArcState, DependencySystem
from systems.tensors import NONE, by_kind, pick
from treebanks.sentence import Sentence

SHIFT, REDUCE, LEFT_ARC, RIGHT_ARC = 1, 2, 3, 4


@dataclass
class EagerState(ArcState):
    headless: Tensor
    """[B] words on the stack that have no head."""


@SYSTEMS.register("arc_eager")
class ArcEager(DependencySystem[EagerState]):
    projective = True
    root_last = True
    word_slots = 4
    max_pushes = 2, 1

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare("SHIFT", "REDUCE", arcs=("LEFT-ARC", "RIGHT-ARC"))
        self.symbol_sizes = (len(inventory.labels["label"]),) * 2

    def extend(self, state: ArcState, sentences: Sequence[Sentence]) -> EagerState:
        return EagerState(**vars(state), headless=torch.zeros_like(state.lengths))

    def preconditions(self, state: EagerState) -> list[Tensor]:
        any_s0 = state.stack.size > 0
        s0_has_head = pick(state.heads, state.stack.peek()) != NONE
        shift = state.buffer.size > 1
        right = shift & any_s0
        if self.single_root:
            not_last = state.buffer.size > 2
            shift = shift & (not_last | (state.headless == 0))
            right = right & (not_last | (state.headless == 1))
        return [shift, s0_has_head, any_s0 & ~s0_has_head, right]

    def arc(self, state: EagerState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        s0, b = state.stack.peek(), state.buffer.peek()
        head = by_kind(kind, {LEFT_ARC: b, RIGHT_ARC: s0})
        return head, by_kind(kind, {LEFT_ARC: s0, RIGHT_ARC: b})

    def rearrange(self, state: EagerState, action: Action) -> None:
        shift, left = action.kind == SHIFT, action.kind == LEFT_ARC
        advance = shift | (action.kind == RIGHT_ARC)
        state.stack.drop(left | (action.kind == REDUCE))
        state.stack.push(state.buffer.pop(advance), advance)
        state.headless.add_(shift).add_(left, alpha=-1)

    def focus(self, state: EagerState) -> Tensor:
        return torch.cat([state.stack.top(2), state.buffer.top(2)], 1)

    def symbols(self, state: EagerState) -> Tensor:
        return pick(state.labels[:, :, 0], state.stack.top(2))
