"""A monotonic system without spurious ambiguity (Cohen, Gómez-Rodríguez and Satta 2012, section 3).

It derives the same trees as the system that it is made from, each in one way, in 2n steps.

Every action comes in two forms, with and without `stop`: a guess that the word that it shifts, or
gives a dependent to, now has all its dependents. A reduction is available if its dependent has
stopped, its head has not, and it is not blocked. An action blocks each available reduction of
higher priority, that is, with a dependent nearer to the top. SHIFT has the lowest priority.

The paper stores blocks by stack distance, which changes when a word between the two is removed.
That loses trees and leaves ambiguity from degree 2 on. Here a block follows the pair of words.

A wrong guess leads to a dead end, where the buffer is empty and nothing is available. There,
`recover` allows the plain system's reductions, so that parsing always gives a tree.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from systems.base import IDLE, SYSTEMS, Action, Inventory
from systems.dependency.base import ArcState
from systems.dependency.monotonic import (
    FIRST_REDUCTION,
    SHIFT,
    BottomUp,
    attardi_reductions,
    parse_reductions,
)
from systems.tensors import NONE, ROOT, constant, pick, put
from treebanks.sentence import Sentence


@dataclass
class CanonicalState(ArcState):
    stopped: Tensor
    """[B, n + 2] whether an action with `stop` has declared each word complete."""
    blocked: Tensor
    """[B, n + 2, 2, W] for a word, the words below it that it may not head, or depend on."""


@SYSTEMS.register("canonical")
class Canonical(BottomUp[CanonicalState]):
    """A system without spurious ambiguity: each tree has one derivation, its *canonical* one.

    The kinds are those of the plain system, and then each but `IDLE` again, with `stop`.
    """

    max_pushes = BottomUp.max_pushes

    def __init__(
        self, inventory: Inventory, *, depth: int = 3, reductions: str = "", recover: bool = True
    ) -> None:
        super().__init__(inventory, parse_reductions(reductions or attardi_reductions(depth)))
        self.recover = recover
        self.stop_offset = len(self.kinds) - 1
        self.kinds += tuple(replace(kind, name=f"{kind.name}+stop") for kind in self.kinds[1:])
        self.word_slots += 1
        self.symbol_sizes = (2,) * (self.depth + 1)
        # Where each reduction's block is kept: by upper word, type, and lower word.
        self._slots = tuple((q - 1, int(kind == "ra"), p - 1) for kind, p, q in self.reductions)
        self._dependent_positions = tuple(each.dependent for each in self.reductions)

    def extend(self, state: ArcState, sentences: Sequence[Sentence]) -> CanonicalState:
        return CanonicalState(
            **vars(state),
            stopped=torch.zeros_like(state.heads, dtype=torch.bool),
            blocked=state.heads.new_full((*state.heads.shape, 2, self._window), NONE),
        )

    @property
    def _window(self) -> int:
        """How many top items hold every pair that a reduction's upper word may be blocked with."""
        return 2 * self.depth - 2

    def _blocks(self, state: CanonicalState) -> Tensor:
        """Whether the words at two stack positions are blocked: [B, upper, type, lower]."""
        stored = pick(state.blocked, state.stack.top(self.depth - 1))
        lower = state.stack.top(self._window)
        return (stored[:, :, :, None, :] == lower[:, None, None, :, None]).any(4)

    def _available(self, state: CanonicalState, blocks: Tensor) -> Tensor:
        """[B, reductions]"""
        heads, dependents = self.pairs(state)
        upper, kind, lower = constant(self._slots, heads.device).unbind(1)
        ready = pick(state.stopped, dependents) & ~pick(state.stopped, heads)
        return self.possible(state) & ready & ~blocks[:, upper, kind, lower]

    def preconditions(self, state: CanonicalState) -> list[Tensor]:
        shift = state.buffer.size > 0
        available = self._available(state, self._blocks(state))
        if self.recover:
            stuck = ~shift & ~available.any(1)
            available = available | (self.possible(state) & stuck[:, None])
        # Two guesses are known to be wrong: ROOT stops with the last arc, and not before it.
        last = (state.stack.size + state.buffer.size == 2)[:, None]
        going_on = available & ~last
        stopping = available & (last | (self.pairs(state)[0] != ROOT))
        return [shift, *going_on.unbind(1), shift, *stopping.unbind(1)]

    def _plain(self, kind: Tensor) -> Tensor:
        return torch.where(kind > self.stop_offset, kind - self.stop_offset, kind)

    def arc(self, state: CanonicalState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        return super().arc(state, self._plain(kind), position)

    def rearrange(self, state: CanonicalState, action: Action) -> None:
        kind = self._plain(action.kind)
        self._block_higher_priorities(state, kind)
        guessed = torch.where(kind == SHIFT, state.buffer.peek(), action.head)
        put(state.stopped, guessed, action.kind > self.stop_offset)
        super().rearrange(state, replace(action, kind=kind))

    def _block_higher_priorities(self, state: CanonicalState, kind: Tensor) -> None:
        positions = constant(self._dependent_positions, kind.device)
        taken = positions[(kind - FIRST_REDUCTION).clamp(min=0)]
        passed_over = (kind == SHIFT)[:, None] | (positions < taken[:, None])
        blocks = self._blocks(state)
        newly = self._available(state, blocks) & passed_over & (kind != IDLE)[:, None]
        upper, reduction_type, lower = constant(self._slots, kind.device).unbind(1)
        blocks[:, upper, reduction_type, lower] |= newly
        partners = torch.where(blocks, state.stack.top(self._window)[:, None, None, :], NONE)
        put(state.blocked, state.stack.top(self.depth - 1), partners)

    def focus(self, state: CanonicalState) -> Tensor:
        return torch.cat([state.stack.top(self.depth + 1), state.buffer.top(2)], 1)

    def symbols(self, state: CanonicalState) -> Tensor:
        return pick(state.stopped, state.stack.top(self.depth + 1)).long()
