"""What the constraints of phrase systems share. Both systems open a phrase over its first child.

A phrase *meets* a bracket if it closes with that span and label. Of the unmet brackets that start
at an item's first word, the innermost is *due*. Then:

- No word is shifted while an unmet bracket ends before it.
- An item with a bracket due joins no phrase that has a word, so one must be opened over it.
- That phrase takes the bracket's label if the item has its span already. Otherwise the label is
  free, and the phrase may close early, since it need not be the one that meets the bracket.

The phrases that the brackets may still take are set aside from the system's budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import torch
from torch import Tensor

from parsers.constraints.base import LabelSets, TransitionConstraint
from systems.phrase.base import UNARY
from systems.phrase.empty_elements import InsertingState, InsertingSystem
from systems.tensors import NONE, Rows, columns, first_true, padded, pick, put
from treebanks.phrase import MARK, ROOT_LABEL
from treebanks.sentence import Sentence

_FOR_THE_TOP = 2
"""Phrases to set aside for the top of the tree: over a first empty element, and over all."""


class Bracket(NamedTuple):
    first: int
    last: int
    """Words count from 1."""
    label: str
    function: str


@dataclass(kw_only=True)
class Bracketed(Sentence):
    brackets: list[Bracket]
    """Sorted by their first word, and then from the inside out."""
    given_tags: list[str]


def costs(brackets: Sequence[Bracket]) -> list[int]:
    """How many phrases to set aside for each bracket.

    A bracket needs its own phrase, and may need one with another label that first joins its words.
    """
    pairs = pairwise([Bracket(0, 0, "", ""), *brackets])
    return [1 + (each.first < each.last and each[:2] != inner[:2]) for inner, each in pairs]


@dataclass
class GivenBrackets(Rows):
    """All but `tags` are [B, brackets + 1]. A bracket that is met has `NONE` as its first word."""

    firsts: Tensor
    lasts: Tensor
    label_sets: Tensor
    costs: Tensor
    tags: Tensor
    """[B, n + 2] the label set for each word's tag."""

    def due(self, first: Tensor) -> Tensor:
        """[B] the column of the bracket that is due at a word, or `NONE`."""
        starts = (self.firsts == first[:, None]) & (self.firsts != NONE)
        return first_true(starts).where(starts.any(1), NONE)

    def ends(self, state: InsertingState) -> Tensor:
        """Marks the unmet brackets that end with the last word shifted."""
        return (self.lasts == (state.lengths - state.buffer.size)[:, None]) & (self.firsts != NONE)

    def slack(self, state: InsertingState) -> Tensor:
        """[B] what is left of the budget beyond what is set aside."""
        reserved = (self.costs * (self.firsts != NONE)).sum(1)
        return state.spare - reserved - _FOR_THE_TOP * (reserved > 0)

    def without(self, met: Tensor) -> "GivenBrackets":
        """A copy in which the bracket in column `met` [B] is met."""
        firsts = self.firsts.masked_fill(columns(self.firsts) == met[:, None], NONE)
        return GivenBrackets(firsts, self.lasts, self.label_sets, self.costs, self.tags)


class BracketConstraint(TransitionConstraint[GivenBrackets]):
    def __init__(self, system: InsertingSystem[Any]) -> None:
        super().__init__(system)
        self.label_sets = LabelSets(system, lambda label: label.partition(MARK)[0])
        # A phrase that stands for the virtual root is not in the finished tree.
        self._any_phrase = self.label_sets.all_but("category", ROOT_LABEL)

    def label_set_for(self, bracket: Bracket) -> int:
        label_set = self.label_sets.number("category", bracket.label)
        return self._any_phrase if label_set == NONE or bracket.label == ROOT_LABEL else label_set

    def given(self, sentences: Sequence[Bracketed], device: torch.device | str) -> GivenBrackets:
        brackets = [each.brackets for each in sentences]
        tables = (
            [[each.first for each in row] for row in brackets],
            [[each.last for each in row] for row in brackets],
            [list(map(self.label_set_for, row)) for row in brackets],
            list(map(costs, brackets)),
        )
        tags = [
            [NONE, *(self.label_sets.number("tag", t) for t in s.given_tags)] for s in sentences
        ]
        tensors = [padded(table, max(map(len, brackets)) + 1, device) for table in tables]
        tensors.append(padded(tags, max(map(len, sentences)) + 2, device))
        return GivenBrackets(*tensors)

    def met(
        self, state: InsertingState, given: GivenBrackets, first: Tensor, category: Tensor
    ) -> Tensor:
        """The bracket that a phrase would meet if it closed now, or `NONE`."""
        due = given.due(first)
        labels = self.label_sets.table(first.device, "category")
        fits = labels[pick(given.label_sets, due), category.clamp(max=labels.shape[1] - 1)]
        return due.where(fits & pick(given.ends(state), due), NONE)

    def label_set_over(self, state: InsertingState, given: GivenBrackets, first: Tensor) -> Tensor:
        """The label set of a phrase that is opened over the complete item with this first word."""
        due = given.due(first)
        return pick(given.label_sets, due).where(pick(given.ends(state), due), NONE)

    def make_room(self, state: InsertingState, item: Tensor, where: Tensor) -> None:
        """Allow one more phrase over the item, since a given unary chain may exceed the limit."""
        chains = state.nodes[:, :, UNARY]
        put(chains, item, pick(chains, item).clamp(max=self.system.max_unary - 2), where)
