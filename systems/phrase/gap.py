"""Shift-reduce with GAP (Coavoux and Crabbé 2017), over head-binarized trees. Every tree.

SHIFT             (σ,    δ,    b|β) ⇒ (σ|δ, [b],        β)   if δ has at most one item
UNARY(X)          (σ,    [d0], β)   ⇒ (σ,   [[d0]X],    β)
REDUCE-LEFT(X)    (σ|s0, δ|d0, β)   ⇒ (σ|δ, [[s0 d0]X], β)   s0 is the head
REDUCE-RIGHT(X)   (σ|s0, δ|d0, β)   ⇒ (σ|δ, [[s0 d0]X], β)   d0 is the head
GAP               (σ|s0, δ,    β)   ⇒ (σ,   s0|δ,       β)   if σ is not empty
FINISH            ([],   [d0], [])  ⇒ ([],  [],         [])

GAP leaves σ|δ as it is, so the two are one stack here, with a count of the items passed over.
Nothing goes back to the buffer to be shifted again, which makes derivations shorter than with SWAP:
at most (n - 1)(n - 2) / 2 steps are added to those of shift-reduce. A scorer sees an item's first
and last words, as in Coavoux, Crabbé and Cohen (2019), and its head word too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from systems.base import ALL_ITEMS, SYSTEMS, Action, Inventory, Kind
from systems.phrase.base import CLASS, FIRST, HEAD, LAST, LAST_CHILD, PhraseState
from systems.phrase.shift_reduce import Reducing
from systems.tensors import BUCKETS, NONE, bucket, constant

GAP = 6


@dataclass
class GapState(PhraseState):
    gaps: Tensor
    """[B] the items of δ under d0."""

    @property
    def s0_position(self) -> Tensor:
        return self.stack.size - 2 - self.gaps


@SYSTEMS.register("gap")
class Gap(Reducing[GapState]):
    word_slots = 10
    max_pushes = ALL_ITEMS, 0
    kinds = (*Reducing.kinds, Kind("GAP"))

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare_symbols(*[self.class_names] * 10, range(BUCKETS))

    def extend(self, state: PhraseState) -> GapState:
        return GapState(**vars(state), gaps=torch.zeros_like(state.lengths))

    def preconditions(self, state: GapState) -> list[Tensor]:
        shift, unary, *others = super().preconditions(state)
        no_gap = state.gaps == 0
        return [shift & no_gap, unary & no_gap, *others, state.s0_position > 0]

    def pair(self, state: GapState) -> tuple[Tensor, Tensor]:
        return state.stack.at(state.s0_position), state.stack.peek()

    def rearrange(self, state: GapState, action: Action) -> None:
        # FINISH has no s0, and so takes d0 from the bottom.
        taken = state.s0_position.clamp(min=0)
        state.stack.remove_anywhere(taken, action.dependent != NONE, state.reach)
        self.shift_or_replace(state, action)
        state.gaps = (state.gaps + 1) * (action.kind == GAP)

    def max_steps(self, length: int) -> int:
        return super().max_steps(length) + (length - 1) * (length - 2) // 2

    def _in_focus(self, state: GapState) -> Tensor:
        """[B, 5] d0, s0, s1, s2, and the item after s0."""
        around = state.s0_position[:, None] + constant((0, -1, -2, 1), state.gaps.device)
        return torch.cat([state.stack.top(1), state.stack.at(around)], 1)

    def focus(self, state: GapState) -> Tensor:
        items = self._in_focus(state)
        near = self.describe_items(state, items[:, :2], (FIRST, LAST, HEAD))
        return torch.cat([near, items[:, 2:], state.buffer.top(1)], 1)

    def symbols(self, state: GapState) -> Tensor:
        classes = self.describe_items(state, self._in_focus(state), (CLASS, LAST_CHILD))
        return torch.cat([classes, bucket(state.gaps)[:, None]], 1)

    def item_names(self, state: GapState, words: Sequence[str]) -> dict[int, str]:
        """An item that GAP has passed over is in angle brackets."""
        names = super().item_names(state, words)
        passed = state.stack.top(int(state.gaps) + 1)[0, 1:].tolist()
        return names | {item: f"⟨{names[item]}⟩" for item in passed}
