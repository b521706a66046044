"""The hat automaton for dependencies (Nederhof and Yli-Jyrä, 6.2). Every tree, in 2n steps.

The *hat* points to the stack item in focus, and a *fellow* is the other end of an arc with it.
SHIFT pushes the next word and moves the hat to it. Each reduction of `systems.fellows` adds an
arc. ROOT starts on the stack; with a single root, it takes only the last word that is left.

A fellow's tag is the one that the model predicts. With `compress`, a few trees cannot be derived.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from systems.base import ALL_ITEMS, SYSTEMS, Action, Inventory
from systems.dependency.base import ArcState, DependencySystem
from systems.fellows import REDUCTIONS, Fellows
from systems.tensors import NONE, ROOT, constant, padded, pick
from treebanks.sentence import Sentence

SHIFT = 1
FIRST_REDUCTION = 2


@dataclass
class HatState(ArcState):
    hat: Tensor
    """[B] the stack position that wears the hat."""
    tags: Tensor
    """[B, n + 2] the number of each word's tag."""


@SYSTEMS.register("hat")
class Hat(DependencySystem[HatState]):
    """A shift-reduce system with a movable focus (the hat), which can take any stack item."""

    word_slots = 5
    max_pushes = ALL_ITEMS, 0
    first_reduction = FIRST_REDUCTION

    def __init__(self, inventory: Inventory, *, compress: bool = False, window: int = 2) -> None:
        super().__init__(inventory)
        self.declare("SHIFT", arcs=REDUCTIONS, points=True)
        self.complete = not compress
        self.fellows = Fellows(compress, window, len(inventory.tags))
        self.pointer_symbol_sizes = self.fellows.symbol_sizes

    def extend(self, state: ArcState, sentences: Sequence[Sentence]) -> HatState:
        numbers = {tag: number for number, tag in enumerate(self.inventory.tags)}
        rows = [[NONE, *(numbers.get(tag, NONE) for tag in each.tags)] for each in sentences]
        tags = padded(rows, state.heads.shape[1], state.heads.device)
        return HatState(**vars(state), hat=torch.zeros_like(state.lengths), tags=tags)

    def classes_on_stack(self, state: HatState) -> Tensor:
        """The tag at each stack position, [B, P]."""
        return pick(state.tags, state.stack.contents(state.reach))

    def preconditions(self, state: HatState) -> list[Tensor]:
        left, right = self.fellows.candidates(state, self.classes_on_stack)
        word = state.stack.items[:, : state.reach] != ROOT
        hat_is_word = (state.hat > 0)[:, None]
        may_root = self.may_attach_to_root(state)[:, None]
        return [
            state.buffer.size > 0,
            left & word,
            right & (hat_is_word | may_root),
            right & hat_is_word,
            left & (word | may_root),
        ]

    def arc(self, state: HatState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        return self.fellows.items(state.stack, state.hat, kind - FIRST_REDUCTION, position)

    def rearrange(self, state: HatState, action: Action) -> None:
        self.fellows.step(
            state, action.kind - FIRST_REDUCTION, action.position, action.kind == SHIFT
        )

    def focus(self, state: HatState) -> Tensor:
        around = state.hat[:, None] + constant((0, -1, -2, 1), state.hat.device)
        return torch.cat([state.stack.at(around), state.buffer.top(1)], 1)

    def pointer_view(self, state: HatState) -> tuple[Tensor, Tensor]:
        words = state.stack.contents(state.reach)
        return self.fellows.view(state.hat, words, pick(state.tags, words))
