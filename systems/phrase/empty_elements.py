"""What the systems that insert empty elements share: their limits, and the nonlocal features.

Both open a phrase over its first child. Unary chains and runs of empty elements are no longer than
in the training data. A sentence has a budget of 5n, plus whatever the training data needed beyond
that, from which a phrase takes 1 and an empty element 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import torch
from torch import Tensor

from systems.base import Action, Inventory
from systems.phrase.base import (
    CLASS,
    LAST_CHILD,
    LOG_LABELS,
    PhraseState,
    PhraseSystem,
    add_field,
    top_node,
)
from systems.phrase.pending import Pending
from systems.tensors import NONE, Stack, pick, put
from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import Sentence

SPARE_PER_WORD = 5


def empty_label(node: Node) -> str:
    return f"{node.label}, {node.empty}"


def survey_empty_elements(inventory: Inventory, trees: Sequence[PhraseTree]) -> None:
    """Add the field `empty`, and the limits."""
    empties, longest_run, extra = set(), 0, 0
    for tree in trees:
        run = spent = 0
        for node in top_node(tree).postorder():
            if node.empty:
                empties.add(empty_label(node))
            run = 0 if node.word is not None else run + bool(node.empty)
            longest_run = max(longest_run, run)
            spent += 2 if node.empty else bool(node.children)
        extra = max(extra, spent - SPARE_PER_WORD * len(tree))
    add_field(inventory, "empty", empties or [""])
    inventory.limits |= {"run": longest_run, "extra_steps": extra}


@dataclass
class InsertingState(PhraseState):
    balance: Tensor
    """[B] what is left of the budget, without the part that the words bring."""
    empties: Tensor
    """[B] empty elements so far."""
    run: Tensor
    """[B] empty elements since the last word."""
    pending: Stack
    leaf_places: Tensor
    """[B, items] how many words and empty elements come before each item."""
    chain: Tensor
    """[B, longest unary chain] the classes of the nodes under s0 that have its span, or `NONE`."""

    @property
    def spare(self) -> Tensor:
        """[B] what is left of the budget. In word-by-word parsing, it grows with each word."""
        return torch.add(self.balance, self.lengths, alpha=SPARE_PER_WORD)

    @property
    def leaves(self) -> Tensor:
        """[B] words and empty elements shifted so far."""
        return self.lengths - self.buffer.size + self.empties

    @property
    def next_empty(self) -> Tensor:
        """[B] the item that the next empty element will be."""
        return self.lengths + self.empties + 1


E = TypeVar("E", bound=InsertingState)


class InsertingSystem(PhraseSystem[E]):
    """A system that can insert empty elements. Their classes are numbered after the tags."""

    projective = True
    left_to_right = True
    has_empty_elements = True

    def __init__(self, inventory: Inventory, nonlocal_features: bool) -> None:
        super().__init__(inventory)
        labels = inventory.labels
        self.max_run = inventory.limits["run"]
        self.class_names += [("empty", name) for name in labels["empty"]]
        self.pending = Pending(labels["category"], labels["empty"]) if nonlocal_features else None
        self.pending_values = [self.pending.values] * 2 if self.pending else []

    def budget(self, length: int) -> int:
        return SPARE_PER_WORD * length + self.inventory.limits["extra_steps"]

    def max_item(self, length: int) -> int:
        return length + min(self.budget(length) // 2, (length + 1) * self.max_run)

    def inserting(self, state: PhraseState) -> InsertingState:
        zeros = torch.zeros_like(state.lengths)
        return InsertingState(
            **vars(state),
            balance=zeros + self.budget(0),
            empties=zeros,
            run=zeros.clone(),
            pending=Stack.empty(zeros, Pending.CAPACITY),
            leaf_places=torch.zeros_like(state.nodes[:, :, CLASS]),
            chain=zeros.new_full((len(zeros), self.max_unary), NONE),
        )

    def may_insert(self, state: E) -> Tensor:
        return (state.run < self.max_run) & (state.spare >= 2)

    def may_open(self, state: E, item: Tensor) -> Tensor:
        return super().may_open(state, item) & (state.spare >= 1)

    def push_leaf(
        self, state: E, action: Action, leaf: Tensor, shift: Tensor, insert: Tensor
    ) -> None:
        """Push the next word where `shift`, and the action's empty element where `insert`."""
        empty, pushes = action.labels[:, self.field["empty"]], shift | insert
        put(state.nodes[:, :, CLASS], leaf, self.classes + empty, where=insert)
        put(state.leaf_places, leaf, state.leaves, where=pushes)
        state.buffer.drop(shift)
        state.stack.push(leaf, pushes)
        state.balance -= 2 * insert
        state.empties += insert
        state.run = (state.run + insert) * ~shift
        if self.pending:
            self.pending.update(state.pending, action.labels[:, self.field["category"]], empty)

    def count_phrase(self, state: E, item: Tensor, opens: Tensor, others: Tensor | int) -> None:
        """Charge for a phrase opened over `item`, and extend `state.chain`, in the rows `opens`.

        In the other rows, the chain is set to `others`.
        """
        under = pick(state.nodes[:, :, LAST_CHILD], item)
        longer = torch.cat([under[:, None], state.chain[:, :-1]], 1)
        state.chain = torch.where(opens[:, None], longer, others)
        state.balance.add_(opens, alpha=-1)

    def with_pending(self, state: E, symbols: Tensor) -> Tensor:
        return torch.cat([symbols, state.pending.top(2)], 1) if self.pending else symbols

    def leaves(self, log: list[list[int]], sentence: Sentence) -> dict[int, Node]:
        leaves, column = super().leaves(log, sentence), LOG_LABELS + self.field["empty"]
        for number in [entry[column] for entry in log if entry[column] != NONE]:
            label, _, text = self.inventory.labels["empty"][number].rpartition(", ")
            leaves[len(leaves) + 1] = Node(label, empty=text)
        return leaves
