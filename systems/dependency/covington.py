"""Covington (2001), as in Hall's thesis, definition 9. Every tree, in n(n + 3) / 2 steps at most.

Each word j is compared with the words i before it, from right to left. λ1 holds the words still
to be compared and λ2 the others; the stack here is λ1, and λ2 is what lies above its top.

SHIFT       (λ1,   λ2, j|β) ⇒ (λ1·λ2|j, [],   β)                  if λ1 is empty, or early_shift
NO-ARC      (λ1|i, λ2, j|β) ⇒ (λ1,      i|λ2, j|β)
LEFT-ARC    (λ1|i, λ2, j|β) ⇒ (λ1,      i|λ2, j|β)   adds j → i   if i has no head
RIGHT-ARC   (λ1|i, λ2, j|β) ⇒ (λ1,      i|λ2, j|β)   adds i → j   if j has no head

No arc may close a cycle. ROOT ends the buffer, and takes each word that still has no head.
With a single root, the last word's comparisons must join all that has been built into one tree.

The projective variant passes over every word that an arc to j would have to cross an arc to reach.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from systems.base import IDLE, SYSTEMS, Action, Inventory
from systems.dependency.base import ArcState, DependencySystem
from systems.tensors import BUCKETS, NONE, ROOT, bucket, by_kind, columns, first_true, pick
from treebanks.sentence import Sentence

SHIFT, NO_ARC, LEFT_ARC, RIGHT_ARC = 1, 2, 3, 4


@dataclass
class CovingtonState(ArcState):
    tops: Tensor
    """[B, n + 2] the highest ancestor so far of each word, which may be the word itself."""


@SYSTEMS.register("covington")
class Covington(DependencySystem[CovingtonState]):
    root_last = True
    word_slots = 6
    max_pushes = None, 1  # One SHIFT may put every word back, which is too many to push each time.

    def __init__(
        self, inventory: Inventory, *, projective: bool = False, early_shift: bool = True
    ) -> None:
        super().__init__(inventory)
        self.projective = projective
        self.early_shift = early_shift
        self.declare("SHIFT", "NO-ARC", arcs=("LEFT-ARC", "RIGHT-ARC"))
        labels = len(inventory.labels["label"])
        self.symbol_sizes = (labels, labels, BUCKETS)

    def extend(self, state: ArcState, sentences: Sequence[Sentence]) -> CovingtonState:
        # λ1 is always the words 1 to i, so only its size ever changes.
        state.stack.items[:, :-1] = columns(state.stack.items)[1:]
        return CovingtonState(**vars(state), tops=columns(state.heads).repeat(len(sentences), 1))

    def preconditions(self, state: CovingtonState) -> list[Tensor]:
        i, j = state.stack.peek(), state.buffer.peek()
        any_i, word_j = i != NONE, j != ROOT
        apart = any_i & (pick(state.tops, i) != pick(state.tops, j))
        shift = word_j if self.early_shift else word_j & ~any_i
        no_arc = any_i & word_j
        left = apart & (pick(state.heads, i) == NONE)
        right = apart & word_j & (pick(state.heads, j) == NONE)
        if self.single_root:
            not_last = state.buffer.size != 2
            may_shift, may_pass, may_attach = self._keeps_one_root_possible(state, i, j)
            shift = shift & (not_last | may_shift)
            no_arc = no_arc & (not_last | may_pass)
            right = right & (not_last | may_attach)
        return [shift, no_arc, left, right]

    def _keeps_one_root_possible(
        self, state: CovingtonState, i: Tensor, j: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Where SHIFT, NO-ARC and RIGHT-ARC are safe, if j is the last word.

        A fragment joins j either by LEFT-ARC at its top or, once only, by giving j its head.
        """
        words, i = columns(state.tops), i[:, None]
        apart = (words > ROOT) & (words < j[:, None]) & (state.tops != pick(state.tops, j)[:, None])
        others = apart & (state.tops != pick(state.tops, i))
        joined = ~apart.any(1)
        if self.projective:
            return joined, pick(state.heads, i)[:, 0] != NONE, ~others.any(1)
        passed = apart & (state.tops >= i)
        fragments = (passed & (state.tops == words)).sum(1)
        rescue = (pick(state.heads, j) == NONE) & (passed & (words < i)).any(1)
        return joined, (fragments == 0) | ((fragments == 1) & rescue), ~(others & passed).any(1)

    def arc(self, state: CovingtonState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        i, j = state.stack.peek(), state.buffer.peek()
        head = by_kind(kind, {LEFT_ARC: j, RIGHT_ARC: i})
        return head, by_kind(kind, {LEFT_ARC: i, RIGHT_ARC: j})

    def rearrange(self, state: CovingtonState, action: Action) -> None:
        i = state.stack.size
        following = self._next_uncovered(state, action.kind) if self.projective else i - 1
        below = state.tops == action.dependent[:, None]
        state.tops = torch.where(below, pick(state.tops, action.head)[:, None], state.tops)
        j = state.buffer.pop(action.kind == SHIFT)
        i = by_kind(action.kind, {SHIFT: j, IDLE: i}, following)
        words = columns(state.heads)
        last_headless = (words * ((state.heads == NONE) & (words <= i[:, None]))).amax(1)
        state.stack.size = torch.where(state.buffer.size == 1, last_headless, i)

    @staticmethod
    def _next_uncovered(state: CovingtonState, kind: Tensor) -> Tensor:
        i = state.stack.size
        before_subtree = first_true(state.tops == i[:, None]) - 1
        head = pick(state.heads, i).clamp(min=0)
        return by_kind(kind, {LEFT_ARC: before_subtree, NO_ARC: head}, 0)

    def finished(self, state: CovingtonState) -> Tensor:
        return (state.buffer.size == 1) & (state.stack.size == 0)

    def narrow(self, state: CovingtonState, steps: int) -> None:
        """Leave `state.reach` as it is, since one SHIFT may put every word back on the stack."""

    def stack_depth(self, state: CovingtonState) -> Tensor:
        """The words before j that have no head, since λ1 and λ2 always hold all words."""
        words, passed = columns(state.heads), state.lengths + 1 - state.buffer.size
        return ((state.heads == NONE) & (words > ROOT) & (words <= passed[:, None])).sum(1)

    def max_steps(self, length: int) -> int:
        return length * (length + 3) // 2

    def focus(self, state: CovingtonState) -> Tensor:
        """The words i and j, their heads, and the last word and last headless word before i."""
        pair = torch.stack([state.stack.peek(), state.buffer.peek()], 1)
        words = columns(state.heads)
        waiting = (state.heads == NONE) & (words < pair[:, :1])
        nearest = torch.stack([state.stack.peek(1), (words * waiting).amax(1)], 1)
        return torch.cat([pair, pick(state.heads, pair), nearest], 1)

    def symbols(self, state: CovingtonState) -> Tensor:
        pair = torch.stack([state.stack.peek(), state.buffer.peek()], 1)
        distance = bucket(pair[:, 1:] - pair[:, :1])
        return torch.cat([pick(state.labels[:, :, 0], pair), distance], 1)
