"""In-order parsing (Liu and Zhang 2017), with empty elements. Continuous trees, without heads.

SHIFT        (σ,        b|β) ⇒ (σ|b,      β)   if a phrase is open, or σ is empty
E-SHIFT(t)   (σ,        β)   ⇒ (σ|t,      β)   likewise
PROJECT(X)   (σ|s0,     β)   ⇒ (σ|[X s0,  β)   if s0 is complete
REDUCE       (σ|[X α,   β)   ⇒ (σ|[X α],  β)   closes the innermost open phrase
FINISH       ([s0],     [])  ⇒ ([],       [])  if s0 is complete

The paper leaves an open phrase's children on the stack until REDUCE. Here a complete item joins
that phrase, and gets its function, as soon as SHIFT, E-SHIFT or REDUCE passes it over. The actions
are the same, but each takes at most one child, and all items under the top are open phrases.

The outermost phrase may close before the last word only if another can be projected over it. A tree
with p phrases and e empty elements takes n + e + 2p + 1 steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory, Kind
from systems.phrase.base import CLASS, FIRST, LAST, LAST_CHILD, PhraseState
from systems.phrase.empty_elements import InsertingState, InsertingSystem, survey_empty_elements
from systems.tensors import NONE, ROOT, by_kind, constant
from treebanks.phrase import PhraseTree

SHIFT, E_SHIFT, PROJECT, REDUCE, FINISH = range(1, 6)
NO_CHILD = 4
"""The context of an action that has no child to give a function to."""


@dataclass
class InOrderState(InsertingState):
    projected: Tensor
    """[B] whether the top of the stack is an open phrase, as it is just after PROJECT."""

    @property
    def complete(self) -> Tensor:
        """[B] the complete item on top of the stack, or `NONE`."""
        return self.stack.peek().masked_fill(self.projected, NONE)

    def open_phrases(self, depth: int) -> Tensor:
        """[B, depth] the innermost first."""
        innermost = self.stack.size - 2 + self.projected
        return self.stack.at(innermost[:, None] - constant(tuple(range(depth)), innermost.device))


@SYSTEMS.register("in_order")
class InOrder(InsertingSystem[InOrderState]):
    headed = False
    word_slots = 8
    max_pushes = 2, 0
    kinds = (
        Kind("IDLE"),
        Kind("SHIFT", ("function",), heads=False),
        Kind("E-SHIFT", ("function", "empty"), heads=False),
        Kind("PROJECT", ("category", "inner")),
        Kind("REDUCE", ("function",), heads=False),
        Kind("FINISH", ("function",)),
    )

    def __init__(self, inventory: Inventory, *, nonlocal_features: bool = True) -> None:
        super().__init__(inventory, nonlocal_features)
        self.declare_symbols(*[self.class_names] * 8, *self.pending_values)

    @classmethod
    def survey(cls, trees: Sequence[PhraseTree]) -> Inventory:
        inventory = super().survey(trees)
        survey_empty_elements(inventory, trees)
        if "" not in (functions := inventory.labels["function"]):
            functions.append("")
        for name, contexts in inventory.allowed.items():
            contexts.append([functions.index("")] if name == "function" else contexts[0])
        return inventory

    def max_steps(self, length: int) -> int:
        return length + 2 * self.budget(length) + 1

    def log_size(self, length: int) -> int:
        return length + self.budget(length)

    def extend(self, state: PhraseState) -> InOrderState:
        return InOrderState(**vars(self.inserting(state)), projected=state.done.clone())

    def preconditions(self, state: InOrderState) -> list[Tensor]:
        size, words_left = state.stack.size, state.buffer.size > 0
        open_phrases = size - 1 + state.projected
        may_shift = (open_phrases != 0) & ~state.done
        room = self.may_open(state, state.stack.peek())
        # A phrase that takes a second child starts a new unary chain.
        may_go_on = torch.where(state.projected, room, state.spare >= 1)
        return [
            may_shift & words_left,
            may_shift & self.may_insert(state),
            room & ~state.projected,
            (open_phrases > 1) | ((open_phrases == 1) & (may_go_on | ~words_left)),
            self.may_finish(state) & ~state.projected,
        ]

    def items(self, state: InOrderState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        s0 = state.complete
        parent = state.stack.peek(1).masked_fill(state.projected, NONE)
        # With no child to take, E-SHIFT is about its empty element.
        inserting = torch.where(s0 == NONE, state.next_empty, parent)
        head = by_kind(kind, {SHIFT: parent, E_SHIFT: inserting, PROJECT: s0, REDUCE: parent})
        head = head.masked_fill(kind == FINISH, ROOT)
        return head, s0.masked_fill(kind == PROJECT, NONE)

    def effect(
        self, state: InOrderState, kind: Tensor, position: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        head, dependent, context = super().effect(state, kind, position)
        childless = (dependent == NONE) & (kind != PROJECT)
        return head, dependent, context.masked_fill(childless, NO_CHILD)

    def rearrange(self, state: InOrderState, action: Action) -> None:
        shift, insert = action.kind == SHIFT, action.kind == E_SHIFT
        unary = (action.kind == REDUCE) & state.projected
        state.projected = action.kind == PROJECT
        kept = torch.where(unary[:, None], state.chain, NONE)
        self.count_phrase(state, action.head, state.projected, kept)
        state.stack.drop(action.dependent != NONE)
        leaf = torch.where(insert, state.next_empty, state.buffer.peek())
        self.push_leaf(state, action, leaf, shift, insert)

    def focus(self, state: InOrderState) -> Tensor:
        """The ends of the complete item and of two open phrases, and the next two words."""
        items = torch.cat([state.complete[:, None], state.open_phrases(2)], 1)
        return torch.cat([self.describe_items(state, items, (FIRST, LAST)), state.buffer.top(2)], 1)

    def symbols(self, state: InOrderState) -> Tensor:
        items = torch.cat([state.complete[:, None], state.open_phrases(3)], 1)
        return self.with_pending(state, self.describe_items(state, items, (CLASS, LAST_CHILD)))

    def item_names(self, state: InOrderState, words: Sequence[str]) -> dict[int, str]:
        names = super().item_names(state, words)
        still_open = state.open_phrases(state.reach)[0].tolist()
        return names | {item: names[item][:-1] for item in still_open if item != NONE}
