"""Left-corner parsing with empty elements (Kato and Matsubara 2016). Continuous trees, unbinarized.

SHIFT(X)            (σ,          i) ⇒ (σ|[w_i]X,    i + 1)   if s0 is not a leaf
E-SHIFT(E, t)       (σ,          i) ⇒ (σ|[t]E,      i)       if s0 is not a leaf
LEFTCORNER-H/∅(X)   (σ|s0,       i) ⇒ (σ|[s0]X,     i)       if s0 lacks no head
ATTACH-H/∅          (σ|[α]X|s0,  i) ⇒ (σ|[α s0]X,   i)       if s0 lacks no head; H if X does
FINISH              ([s0],       n) ⇒ ([[s0]TOP],   n)       if s0 lacks no head

H makes s0 the head child. Besides each word's SHIFT and ATTACH, the budget of `empty_elements` pays
for LEFTCORNER (1) and for E-SHIFT with its ATTACH (2), so a derivation has at most 7n steps, or
what the training data needed. At the end of the input only an empty element can be a missing head,
so a phrase may be left headless there only if one can still be paid for.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory, Kind
from systems.phrase.base import (
    CLASS,
    FIRST,
    HEAD,
    HEADED,
    HEADLESS,
    LAST,
    LAST_CHILD,
    LEAF,
    LOG_HEAD,
    LOG_KIND,
    LOG_LABELS,
    STATUS,
    PhraseState,
    add_field,
)
from systems.phrase.empty_elements import InsertingState, InsertingSystem, survey_empty_elements
from systems.tensors import NONE, ROOT, by_kind, pick, put
from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import Sentence

SHIFT, E_SHIFT, LEFTCORNER_H, LEFTCORNER, ATTACH_H, ATTACH, FINISH = range(1, 8)


@SYSTEMS.register("left_corner")
class LeftCorner(InsertingSystem[InsertingState]):
    word_slots = 8
    max_pushes = 1, 0
    kinds = (
        Kind("IDLE"),
        Kind("SHIFT", ("tag",)),
        Kind("E-SHIFT", ("empty",)),
        Kind("LEFTCORNER-H", ("category", "inner")),
        Kind("LEFTCORNER-∅", ("category", "inner"), heads=False),
        Kind("ATTACH-H", ("function",)),
        Kind("ATTACH-∅", ("function",), heads=False),
        Kind("FINISH", ("function",)),
    )

    def __init__(self, inventory: Inventory, *, nonlocal_features: bool = True) -> None:
        super().__init__(inventory, nonlocal_features)
        item = self.class_names, range(HEADED + 1), self.class_names
        self.declare_symbols(*item * 3, *self.pending_values)

    @classmethod
    def survey(cls, trees: Sequence[PhraseTree]) -> Inventory:
        inventory = super().survey(trees)
        add_field(inventory, "tag", inventory.tags)
        survey_empty_elements(inventory, trees)
        return inventory

    def max_steps(self, length: int) -> int:
        return 2 * length + self.budget(length)

    def log_size(self, length: int) -> int:
        return self.max_steps(length)

    def extend(self, state: PhraseState) -> InsertingState:
        state.nodes[:, :, CLASS] = NONE  # Tags come from SHIFT alone.
        return self.inserting(state)

    def preconditions(self, state: InsertingState) -> list[Tensor]:
        items = state.stack.top(2)
        s0, s1 = pick(state.nodes[:, :, STATUS], items).unbind(1)
        words_left = state.buffer.size > 0
        may_shift = (s0 != LEAF) & ~state.done
        complete = (s0 == LEAF) | (s0 == HEADED)
        may_insert = self.may_insert(state)
        opens = complete & self.may_open(state, items[:, 0])
        return [
            may_shift & words_left,
            may_shift & may_insert,
            opens,
            opens & (words_left | (may_insert & (state.spare >= 3))),
            complete & (s1 == HEADLESS),
            complete & ((s1 == HEADED) | ((s1 == HEADLESS) & (words_left | may_insert))),
            self.may_finish(state),
        ]

    def items(self, state: InsertingState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        s0, s1 = state.stack.top(2).unbind(1)
        heads = {SHIFT: state.buffer.peek(), E_SHIFT: state.next_empty}
        heads |= {LEFTCORNER_H: s0, LEFTCORNER: s0, ATTACH_H: s1, ATTACH: s1}
        head = torch.where(kind == FINISH, ROOT, by_kind(kind, heads))
        return head, torch.where(kind >= ATTACH_H, s0, NONE)

    def rearrange(self, state: InsertingState, action: Action) -> None:
        shift, insert = action.kind == SHIFT, action.kind == E_SHIFT
        opens = (action.kind == LEFTCORNER_H) | (action.kind == LEFTCORNER)
        tag = self.categories + action.labels[:, self.field["tag"]]
        put(state.nodes[:, :, CLASS], action.head, tag, where=shift)
        self.count_phrase(state, action.head, opens, NONE)
        state.stack.drop(action.dependent != NONE)
        self.push_leaf(state, action, action.head, shift, insert)

    def leaves(self, log: list[list[int]], sentence: Sentence) -> dict[int, Node]:
        leaves, column = super().leaves(log, sentence), LOG_LABELS + self.field["tag"]
        for entry in log:
            if entry[LOG_KIND] == SHIFT:
                leaves[entry[LOG_HEAD]].label = self.inventory.tags[entry[column]]
        return leaves

    def focus(self, state: InsertingState) -> Tensor:
        items = state.stack.top(3)
        near = self.describe_items(state, items[:, :2], (FIRST, LAST, HEAD))
        return torch.cat(
            [near, self.describe_items(state, items[:, 2:], (FIRST,)), state.buffer.top(1)], 1
        )

    def symbols(self, state: InsertingState) -> Tensor:
        symbols = self.describe_items(state, state.stack.top(3), (CLASS, STATUS, LAST_CHILD))
        return self.with_pending(state, symbols)
