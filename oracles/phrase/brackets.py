"""What the dynamic oracles of phrase systems share. Their loss is wrong plus missed brackets.

Spans count leaves, which are words and empty elements. Shapes: G gold brackets, L leaves.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from oracles.base import DynamicOracle
from systems.base import Action
from systems.phrase.base import CLASS, LEAF, STATUS, top_node
from systems.phrase.empty_elements import InsertingState, empty_label
from systems.tensors import NONE, Rows, columns, first_true, padded, pick
from treebanks.phrase import Node, PhraseTree

_FAR = 1_000_000


@dataclass
class GoldBrackets(Rows):
    start: Tensor
    """[B, G] the first leaf of each bracket, with inner brackets first, and padded with `NONE`.

    The next five fields have the same shape and order.
    """
    end: Tensor
    category: Tensor
    repeat: Tensor
    """How many brackets with the same span and category lie below it."""
    inner: Tensor
    """Its function as an `inner` label."""
    function: Tensor
    leaves: Tensor
    """[B, L + 1, 4] the tag, empty element, inner and function label of each leaf."""

    def empty_at(self, place: Tensor) -> Tensor:
        """[B] whether the leaf at that place is an empty element."""
        return pick(self.leaves, place)[:, 1] != NONE


class BracketOracle(DynamicOracle[GoldBrackets]):
    def gold(self, trees: Sequence[PhraseTree], device: torch.device) -> GoldBrackets:
        def number(field: str, label: str) -> int:
            return self.system.label_numbers.get(field, {}).get(label, NONE)

        all_brackets, all_leaves = [], []
        for tree in trees:
            brackets = [[NONE] * 6]
            leaves: list[list[int]] = []
            starts: dict[Node, int] = {}
            repeats: Counter[tuple[int, int, int]] = Counter()
            for node in top_node(tree).postorder():
                starts[node] = starts[node.children[0]] if node.children else len(leaves)
                functions = number("inner", node.function), number("function", node.function)
                if node.children:
                    bracket = starts[node], len(leaves), number("category", node.label)
                    brackets.append([*bracket, repeats[bracket], *functions])
                    repeats[bracket] += 1
                else:
                    leaves.append(
                        [number("tag", node.label), number("empty", empty_label(node)), *functions]
                    )
            all_brackets.append(brackets)
            all_leaves.append(leaves)
        table = padded(all_brackets, max(map(len, all_brackets)), device)
        width = self.system.max_item(max(map(len, trees))) + 2
        return GoldBrackets(*table.unbind(2), padded(all_leaves, width, device))  # type: ignore[call-arg]


class InsertingOracle(BracketOracle):
    """Empty elements are static, like SWAP in arc-hybrid.

    Exploration shifts a word or an empty element as the gold tree does, so the leaves stay aligned.
    """

    shifts: tuple[int, int]
    """The kinds that shift a word, and an empty element."""

    def explorable(self, state: InsertingState, gold: GoldBrackets, legal: Tensor) -> Tensor:
        wrong = torch.where(gold.empty_at(state.leaves), *self.shifts)
        return legal & (columns(legal) != wrong[:, None])

    def labels_for(
        self, state: InsertingState, gold: GoldBrackets, action: Action, top: "Top", above: Tensor
    ) -> Tensor:
        """The labels of an action about s0, if a new phrase could become any of `above` [B, G]."""
        # The first bracket is a filler, so finding none gives NONE.
        closed, leaf = first_true(top.closes), pick(gold.leaves, state.leaves - 1)
        upcoming = pick(gold.leaves, state.leaves)
        wanted = {
            "tag": upcoming[:, 0],
            "empty": upcoming[:, 1],
            "category": pick(gold.category, first_true(above)),
            "inner": torch.where(top.is_leaf, leaf[:, 2], pick(gold.inner, closed)),
            "function": torch.where(top.is_leaf, leaf[:, 3], pick(gold.function, closed)),
        }
        labels = torch.stack([wanted[field] for field in self.system.fields], 1)
        return torch.where(self.system.takes(action.kind), labels, NONE)


def opening(brackets: Tensor) -> Tensor:
    """[B] the gain from opening a phrase that could become any of these gold brackets [B, G].

    The gain is the number of those brackets, or -1 if there is none.
    """
    return torch.where(brackets.any(1), brackets.sum(1), -1)


class Top:
    """The gold brackets that start where s0 does. Labels depend on these alone."""

    def __init__(self, state: InsertingState, gold: GoldBrackets) -> None:
        item = state.stack.peek()
        s0 = pick(state.nodes, item)
        self.start = starts_of(state, gold, item)
        self.is_leaf = s0[:, STATUS] == LEAF
        here = gold.start == self.start[:, None]
        ends_now = here & (gold.end == state.leaves[:, None])
        built = (state.chain[:, None, :] == gold.category[:, :, None]).sum(2)
        self.used = ends_now & (gold.repeat < built)
        """[B, G] the brackets of the phrases right under s0 that have its span."""
        self.closes = ends_now & (gold.category == s0[:, CLASS, None]) & (gold.repeat == built)
        """[B, G] the bracket that closing s0 now would match."""
        self.above = here & (gold.end >= state.leaves[:, None]) & ~self.used & ~self.closes
        """[B, G] what a phrase opened over s0 could become."""


def starts_of(state: InsertingState, gold: GoldBrackets, items: Tensor) -> Tensor:
    """The first leaf of each item. `NONE` gets a spare place, at which no bracket starts."""
    return torch.where(items == NONE, gold.leaves.shape[1] - 1, pick(state.leaf_places, items))


class Reach:
    """Which gold brackets can still be built on each stack item. Costs depend on all of them.

    With j leaves shifted, a gold bracket that starts before j is within reach if it starts where a
    stack item does, and ends at j or later (later, if a shift must come first). An open phrase
    costs 1 unless it is the innermost such bracket at its start, since it must be closed before any
    other can be built there.
    """

    def __init__(self, state: InsertingState, gold: GoldBrackets, top: Top) -> None:
        self.gold = gold
        items = state.stack.contents(state.reach)
        starts, nodes = starts_of(state, gold, items), pick(state.nodes, items)
        self.open = gold.start.new_full(gold.leaves.shape[:2], NONE).scatter_(
            1, starts, nodes[:, :, CLASS]
        )
        """[B, L + 1] the class of the stack item that starts at each leaf."""
        self.is_phrase = torch.zeros_like(self.open).scatter_(
            1, starts, (nodes[:, :, STATUS] > LEAF).long()
        )
        self.remaining = (pick(self.open, gold.start) != NONE) & (gold.start != NONE) & ~top.used

    def value(self, earliest: Tensor) -> Tensor:
        """[B, L + 1] the most right minus wrong brackets that can start at each leaf.

        Only gold brackets that end at `earliest` or later can still be built.
        """
        gold = self.gold
        alive = self.remaining & (gold.end >= earliest[:, None])
        start, zeros = gold.start.clamp(min=0), torch.zeros_like(self.open)
        innermost = (zeros + _FAR).scatter_reduce_(
            1, start, torch.where(alive, gold.end, _FAR), "amin"
        )
        fits = (
            alive & (gold.end == pick(innermost, start)) & (gold.category == pick(self.open, start))
        )
        wrong = self.is_phrase * (zeros.scatter_add(1, start, fits.long()) == 0)
        return zeros.scatter_add(1, start, alive.long()) - wrong
