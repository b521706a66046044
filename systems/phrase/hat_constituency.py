"""The hat automaton for phrase structure (Nederhof and Yli-Jyrä, 6.2). Every tree, unbinarized.

The *hat* points to the stack item in focus, and a *fellow* is the item that it is joined with.

SHIFT         pushes the next word and gives it the hat
COMPLETE(X)   γ ŝ δ ⇒ γ X̂ δ, with s as the head child of X
FINISH        ends the derivation when one item is left

In the four reductions of `systems.fellows`, the item that takes a child must be a phrase. With
unary chains of at most u, as in the training data, it takes 2n + (2n - 1)u steps at most.

With `continuous`, the fellow must be the hat's left neighbour, so that the hat stays on top.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from systems.base import ALL_ITEMS, SYSTEMS, Action, Inventory, Kind
from systems.fellows import REDUCTIONS, Fellows
from systems.phrase.base import (
    CLASS,
    FIRST,
    HEAD,
    HEADED,
    LAST,
    LAST_CHILD,
    STATUS,
    PhraseState,
    PhraseSystem,
)
from systems.tensors import ROOT, constant, pick

SHIFT, COMPLETE, FINISH = 1, 2, 3
FIRST_REDUCTION = 4


@dataclass
class HatPhraseState(PhraseState):
    hat: Tensor
    """[B] the stack position that wears the hat."""


@SYSTEMS.register("hat_constituency")
class HatConstituency(PhraseSystem[HatPhraseState]):
    """A shift-reduce system with a movable focus (the hat), which can take any stack item."""

    word_slots = 9
    max_pushes = ALL_ITEMS, 0
    first_reduction = FIRST_REDUCTION
    kinds = (
        Kind("IDLE"),
        Kind("SHIFT"),
        Kind("COMPLETE", ("category", "inner")),
        Kind("FINISH", ("function",)),
        *(Kind(name, ("function",), points=True, heads=False) for name in REDUCTIONS),
    )

    def __init__(
        self,
        inventory: Inventory,
        *,
        continuous: bool = False,
        compress: bool = False,
        window: int = 3,
    ) -> None:
        super().__init__(inventory)
        self.projective = continuous
        self.complete = not compress
        self.fellows = Fellows(compress, window, self.classes)
        self.pointer_symbol_sizes = self.fellows.symbol_sizes
        self.pointer_symbol_values = [range(self.fellows.symbol_sizes[0]), [*self.class_names, ""]]
        self.declare_symbols(*[self.class_names] * 8)

    def extend(self, state: PhraseState) -> HatPhraseState:
        return HatPhraseState(**vars(state), hat=torch.zeros_like(state.lengths))

    def classes_on_stack(self, state: HatPhraseState) -> Tensor:
        """The category or tag at each stack position, [B, P]."""
        return pick(state.nodes[:, :, CLASS], state.stack.contents(state.reach))

    def preconditions(self, state: HatPhraseState) -> list[Tensor]:
        left, right = self.fellows.candidates(state, self.classes_on_stack)
        if self.projective:
            left = left & (self.fellows.indices(state.hat, state.reach) == -1)
        hatted, status = state.stack.at(state.hat), state.nodes[:, :, STATUS]
        hat_is_phrase = (pick(status, hatted) == HEADED)[:, None]
        phrase = pick(status, state.stack.contents(state.reach)) == HEADED
        return [
            state.buffer.size > 0,
            self.may_open(state, hatted),
            self.may_finish(state),
            left & hat_is_phrase,
            right & hat_is_phrase,
            right & phrase,
            left & phrase,
        ]

    def items(self, state: HatPhraseState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        head, dependent = self.fellows.items(
            state.stack, state.hat, kind - FIRST_REDUCTION, position
        )
        hatted, finish = state.stack.at(state.hat), kind == FINISH
        head = torch.where(kind == COMPLETE, hatted, torch.where(finish, ROOT, head))
        return head, torch.where(finish, hatted, dependent)

    def rearrange(self, state: HatPhraseState, action: Action) -> None:
        self.fellows.step(
            state, action.kind - FIRST_REDUCTION, action.position, action.kind == SHIFT
        )
        state.stack.drop(action.kind == FINISH)

    def max_steps(self, length: int) -> int:
        return length + self.log_size(length)

    def _around_hat(self, state: HatPhraseState) -> Tensor:
        return state.stack.at(state.hat[:, None] + constant((0, -1, -2, 1), state.hat.device))

    def focus(self, state: HatPhraseState) -> Tensor:
        items = self._around_hat(state)
        near = self.describe_items(state, items[:, :2], (FIRST, LAST, HEAD))
        return torch.cat([near, items[:, 2:], state.buffer.top(1)], 1)

    def symbols(self, state: HatPhraseState) -> Tensor:
        return self.describe_items(state, self._around_hat(state), (CLASS, LAST_CHILD))

    def pointer_view(self, state: HatPhraseState) -> tuple[Tensor, Tensor]:
        words = state.stack.contents(state.reach)
        return self.fellows.view(state.hat, words, pick(state.nodes[:, :, CLASS], words))
