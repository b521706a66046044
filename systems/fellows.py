"""The four reductions of the hat automaton (Nederhof and Yli-Jyrä, section 6).

The terms are the paper's. The *hat* is a pointer to one stack item, the focus, which is written q̂.
A reduction joins that item with its *fellow*: the other end of the new arc, anywhere on the stack.
The *fellow index* is the fellow's signed distance from the hat.

RIGHT-TO-HAT     γ0 s γ1 q̂ δ ⇒ γ0 γ1 q̂ δ   q takes s
LEFT-TO-HAT      γ q̂ δ0 s δ1 ⇒ γ q̂ δ0 δ1   q takes s
RIGHT-FROM-HAT   γ0 ŝ γ1 q δ ⇒ γ0 γ1 q̂ δ   q takes s, and the hat
LEFT-FROM-HAT    γ q δ0 ŝ δ1 ⇒ γ q̂ δ0 δ1   q takes s, and the hat

With stack compression (6.3), a fellow beyond a window around the hat is known only by its
direction and its tag or category, and only the nearest one of each can be chosen.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from systems.tensors import NONE, Stack, count, pick
from treebanks.errors import TreeshiftError

REDUCTIONS = ("RIGHT-TO-HAT", "LEFT-TO-HAT", "RIGHT-FROM-HAT", "LEFT-FROM-HAT")
RIGHT_TO_HAT, LEFT_TO_HAT, RIGHT_FROM_HAT, LEFT_FROM_HAT = range(4)


class Fellows:
    """Choosing a fellow and reducing with it, for dependency and phrase structure alike.

    `classes` [B, P] is the tag or category at each stack position, from `NONE` to `classes - 1`.
    """

    def __init__(self, compress: bool, window: int, classes: int) -> None:
        if window < 1:
            raise TreeshiftError(f"system.window is {window}", "Give a window of 1 or more.")
        self.compress = compress
        self.window = window
        self.classes = classes + 1
        self.symbol_sizes = (2 * self.window + 3, self.classes)

    def compressed(self) -> "Fellows":
        return Fellows(True, self.window, self.classes - 1)

    @staticmethod
    def indices(hat: Tensor, reach: int) -> Tensor:
        """The fellow index of each stack position: negative to the left of the hat. [B, P]"""
        return count(reach, hat.device) - hat[:, None]

    def _pairs(self, index: Tensor, classes: Tensor) -> Tensor:
        return (index > 0) * self.classes + classes + 1

    def candidates(
        self, state: Any, classes_on_stack: Callable[[Any], Tensor]
    ) -> tuple[Tensor, Tensor]:
        """The positions that can be chosen to the left of the hat, and to its right. [B, P]"""
        index = self.indices(state.hat, state.reach)
        present = index < (state.stack.size - state.hat)[:, None]
        if self.compress:
            distance, pairs = index.abs(), self._pairs(index, classes_on_stack(state))
            far = present & (distance > self.window)
            nearest = index.new_full((len(index), 2 * self.classes), state.reach)
            nearest.scatter_reduce_(1, pairs, torch.where(far, distance, state.reach), "amin")
            present = present & (~far | (distance == nearest.gather(1, pairs)))
        return present & (index < 0), present & (index > 0)

    def view(self, hat: Tensor, words: Tensor, classes: Tensor) -> tuple[Tensor, Tensor]:
        """The word and the two symbols by which a scorer knows each position."""
        index = self.indices(hat, words.shape[1])
        if self.compress:
            words = torch.where(index.abs() > self.window, NONE, words)
        far = self.window + 1
        return words, torch.stack([index.clamp(-far, far) + far, classes], 2).flatten(1)

    @staticmethod
    def positions(hat: Tensor, reduction: Tensor, fellow: Tensor) -> tuple[Tensor, Tensor]:
        """The stack positions of the head and the dependent, or `NONE` if nothing is reduced."""
        to_hat = (reduction == RIGHT_TO_HAT) | (reduction == LEFT_TO_HAT)
        from_hat = (reduction == RIGHT_FROM_HAT) | (reduction == LEFT_FROM_HAT)
        taker = torch.where(to_hat, hat, torch.where(from_hat, fellow, NONE))
        return taker, torch.where(to_hat, fellow, torch.where(from_hat, hat, NONE))

    def items(
        self, stack: Stack, hat: Tensor, reduction: Tensor, fellow: Tensor
    ) -> tuple[Tensor, Tensor]:
        taker, taken = self.positions(hat, reduction, fellow)
        return pick(stack.items, taker), pick(stack.items, taken)

    def step(self, state: Any, reduction: Tensor, fellow: Tensor, shift: Tensor) -> None:
        """Reduce or shift, in a state that has a `hat`."""
        taker, taken = self.positions(state.hat, reduction, fellow)
        state.stack.remove_anywhere(taken, taken != NONE, state.reach)
        hat = torch.where(taken == NONE, state.hat, taker - (taken < taker).long())
        state.hat = torch.where(shift, state.stack.size, hat)
        state.stack.push(state.buffer.pop(shift), shift)
