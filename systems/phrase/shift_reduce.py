"""Shift-reduce over head-binarized trees (Sagae and Lavie 2005). Continuous trees.

SHIFT             (σ,       b|β) ⇒ (σ|b,        β)
UNARY(X)          (σ|s0,    β)   ⇒ (σ|[s0]X,    β)
REDUCE-LEFT(X)    (σ|s1|s0, β)   ⇒ (σ|[s1 s0]X, β)   s1 is the head
REDUCE-RIGHT(X)   (σ|s1|s0, β)   ⇒ (σ|[s1 s0]X, β)   s0 is the head
FINISH            ([s0],    [])  ⇒ ([],         [])

With unary chains of at most u, as in the training data, it takes 2n + (2n - 1)u steps at most.
"""

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory, Kind
from systems.phrase.base import (
    CLASS,
    FIRST,
    HEAD,
    LAST,
    LAST_CHILD,
    P,
    PhraseState,
    PhraseSystem,
)
from systems.tensors import NONE, ROOT, by_kind

SHIFT, UNARY, REDUCE_LEFT, REDUCE_RIGHT, FINISH = range(1, 6)


class Reducing(PhraseSystem[P]):
    """The transitions that `shift_reduce` and `gap` share."""

    binarized = True
    kinds: tuple[Kind, ...] = (
        Kind("IDLE"),
        Kind("SHIFT"),
        Kind("UNARY", ("category", "inner")),
        Kind("REDUCE-LEFT", ("category", "inner", "function")),
        Kind("REDUCE-RIGHT", ("category", "inner", "function")),
        Kind("FINISH", ("function",)),
    )

    def preconditions(self, state: P) -> list[Tensor]:
        unary, two = self.may_open(state, state.stack.peek()), state.stack.size > 1
        return [state.buffer.size > 0, unary, two, two, self.may_finish(state)]

    def pair(self, state: P) -> tuple[Tensor, Tensor]:
        """The items that a reduction would join, the lower first."""
        s0, s1 = state.stack.top(2).unbind(1)
        return s1, s0

    def items(self, state: P, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        s1, s0 = self.pair(state)
        head = by_kind(kind, {UNARY: s0, REDUCE_LEFT: s1, REDUCE_RIGHT: s0})
        dependent = by_kind(kind, {REDUCE_LEFT: s0, REDUCE_RIGHT: s1, FINISH: s0})
        return torch.where(kind == FINISH, ROOT, head), dependent

    def shift_or_replace(self, state: P, action: Action) -> None:
        """Push the next word, or put the new phrase in place of the top of the stack."""
        shift, builds = action.kind == SHIFT, action.head > ROOT
        state.stack.drop(builds)
        state.stack.push(torch.where(shift, state.buffer.pop(shift), action.head), shift | builds)

    def max_steps(self, length: int) -> int:
        return length + self.log_size(length)


@SYSTEMS.register("shift_reduce")
class ShiftReduce(Reducing[PhraseState]):
    projective = True
    word_slots = 8
    max_pushes = 1, 0

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare_symbols(*[self.class_names] * 6)

    def rearrange(self, state: PhraseState, action: Action) -> None:
        state.stack.drop(action.dependent != NONE)
        self.shift_or_replace(state, action)

    def focus(self, state: PhraseState) -> Tensor:
        items = state.stack.top(3)
        near = self.describe_items(state, items[:, :2], (FIRST, LAST, HEAD))
        return torch.cat([near, items[:, 2:], state.buffer.top(1)], 1)

    def symbols(self, state: PhraseState) -> Tensor:
        return self.describe_items(state, state.stack.top(3), (CLASS, LAST_CHILD))
