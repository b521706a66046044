"""The trees built so far, which features can walk. They are updated after each action."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from systems.base import Action, System, View
from systems.tensors import NONE, Rows, constant, pick

# The columns of `PartialTrees.nodes`.
TOP, PARENT, HEAD_CHILD, WORD, LEFTMOST, RIGHTMOST, PLACE, LABEL, DEPREL = range(9)
LINKS = {"head": PARENT, "hc": HEAD_CHILD, "word": WORD, "lc": LEFTMOST, "rc": RIGHTMOST}
"""The address functions that are a column. `PartialTrees.search` finds the others."""
_COLUMNS = DEPREL + 1
_FAR = 1 << 30
_ROOM = 16
_PHRASES_FOR_A_WORD = 5
"""The phrases that a tree of fixed size has room for. A search that needs more runs uncompiled."""

Write = tuple[int, Tensor, Tensor, Tensor]
"""A column; and for each row a node, its new value, and whether to write it."""


def mix(first: Tensor, second: Tensor | int) -> Tensor:
    """A hash of two hashes. It is not negative."""
    mixed = (first * 1_000_003 + second).remainder_(2_147_483_647)
    return (mixed % 65_521).add_(48_271).mul_(mixed).remainder_(2_147_483_647)


@dataclass
class PartialTrees(Rows):
    """Node i is item i, and each phrase that is opened adds a node."""

    nodes: Tensor
    """[B, 1 + nodes, 9], `NONE` first. For each node: the topmost node over it, if it is an item;
    its parent and head child; the leaf that heads it; its outermost children; its place among
    siblings, which is twice a word's number and odd for an empty element; and its two labels."""
    size: Tensor
    """[B]"""
    grows: bool

    @classmethod
    def start(
        cls, system: System[Any], lengths: Tensor, longest: int, grows: bool
    ) -> "PartialTrees":
        size = system.max_item(longest) + 1
        items = torch.arange(size, dtype=torch.int32, device=lengths.device)
        nodes = items.new_full((len(lengths), 1 + size, _COLUMNS), NONE)
        nodes[:, 1:, TOP], nodes[:, 1:, WORD], nodes[:, 1:, PLACE] = items, items, 2 * items
        if not grows and "category" in system.fields:
            room = _PHRASES_FOR_A_WORD * longest + _ROOM
            nodes = torch.nn.functional.pad(nodes, (0, 0, 0, room), value=NONE)
        return cls(nodes, torch.full_like(lengths, size), grows)

    def read(self, columns: tuple[int, ...], nodes: Tensor) -> Tensor:
        """[B, K] the value of each of the nodes in its own column, or of all in a single column."""
        return self.nodes.flatten(1).gather(1, _cells(columns, nodes)).long()

    def _write(self, writes: list[Write]) -> None:
        columns, *parts = zip(*writes, strict=True)
        nodes, values, where = (torch.stack(part, 1) for part in parts)
        # What is not to be written goes to the first cell, as the `NONE` that is there already.
        values = torch.where(where, values, constant(NONE, where.device)).int()
        self.nodes.flatten(1).scatter_(1, _cells(columns, nodes) * where, values)

    def follow(self, system: System[Any], action: Action, view: View, lengths: Tensor) -> None:
        """Add what an action built. `view` is of the state after it."""
        flags = tuple((kind.opens, kind.heads) for kind in system.kinds)
        opens, heads = constant(flags, lengths.device).index_select(0, action.kind).unbind(1)
        labels = action.labels[:, 0]
        for column in (action.labels + 1).unbind(1)[1:]:
            labels = mix(labels + 1, column)
        items = torch.stack([action.head, action.dependent], 1)
        node, child = self.read((TOP,), items).unbind(1)
        acts, takes = (items != NONE).unbind(1)
        # An action that neither opens nor takes gives a leaf its tag.
        names_leaf = acts & ~(opens | takes)
        shifted = lengths - (view.buffer != NONE).sum(1)
        writes = [
            (LABEL, node, labels, names_leaf),
            (PLACE, node, 2 * shifted + 1, names_leaf & (action.head > lengths)),
            (DEPREL, child, labels, takes),
        ]
        if "category" in system.fields:
            category = action.labels[:, system.fields.index("category")]
            node = self._open(action.head, node, opens & acts, heads, category)
            is_head = heads & ~opens & takes
            word = self.read((WORD,), child[:, None])[:, 0]
            writes += [(HEAD_CHILD, node, child, is_head), (WORD, node, word, is_head)]
        self._write(writes + self._adoption(node, child, takes))

    def _open(
        self, item: Tensor, over: Tensor, where: Tensor, heads: Tensor, category: Tensor
    ) -> Tensor:
        if self.grows and int(self.size.max()) + 1 >= self.nodes.shape[1]:
            self.nodes = torch.nn.functional.pad(self.nodes, (0, 0, 0, _ROOM), value=NONE)
        new, headed = self.size, where & heads
        self.size = new + where
        place, word = self.read((PLACE, WORD), over[:, None]).unbind(1)
        self._write(
            [
                (TOP, item, new, where),
                (PARENT, over, new, where),
                (LABEL, new, category, where),
                (PLACE, new, place, where),
                (LEFTMOST, new, over, where),
                (RIGHTMOST, new, over, where),
                (HEAD_CHILD, new, over, headed),
                (WORD, new, word, headed),
            ]
        )
        return torch.where(where, new, over)

    def _adoption(self, node: Tensor, child: Tensor, where: Tensor) -> list[Write]:
        """Writes that attach a child. Of two empty children in one place, the older is outer."""
        outer, own = self.read((LEFTMOST, RIGHTMOST), node[:, None]), child[:, None]
        beyond = self.read((PLACE,), own) - self.read((PLACE,), outer)
        beyond = 2 * beyond * constant((-1, 1), node.device) + (own < outer)
        left, right = (((beyond > 0) | (outer == NONE)) & where[:, None]).unbind(1)
        return [
            (PARENT, child, node, where),
            (LEFTMOST, node, child, left),
            (RIGHTMOST, node, child, right),
        ]

    def search(self, function: str, node: Tensor, lengths: Tensor) -> Tensor:
        """A neighbour in the string, or a sibling, of one node of each row."""
        word, parent, place = self.read((WORD, PARENT, PLACE), node[:, None]).unbind(1)
        if function in ("left", "right"):
            beside = word + (1 if function == "right" else -1)
            exists = (word != NONE) & (word <= lengths) & (beside >= 1) & (beside <= lengths)
            return torch.where(exists, beside, NONE)
        distance = (self.nodes[:, 1:, PLACE] - place[:, None]) * (1 if function == "rs" else -1)
        among = (self.nodes[:, 1:, PARENT] == parent[:, None]) & (distance > 0)
        nearest = torch.where(among, distance, _FAR).argmin(1)
        return torch.where(pick(among, nearest) & (parent != NONE), nearest, NONE)


def _cells(columns: tuple[int, ...], nodes: Tensor) -> Tensor:
    first = constant(tuple(_COLUMNS + column for column in columns), nodes.device)
    return torch.add(first, nodes, alpha=_COLUMNS)
