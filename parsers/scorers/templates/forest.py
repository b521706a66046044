"""The trees built so far, followed from the effects of actions so that features can walk them."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from systems.base import Action, System, View
from systems.tensors import NONE, Rows, constant, pick, put, widen

_FAR = 1 << 40


def mix(first: Tensor, second: Tensor | int) -> Tensor:
    """A hash of two hashes. It is not negative."""
    mixed = (first * 1_000_003 + second) % 2_147_483_647
    return (mixed * (mixed % 65_521 + 48_271)) % 2_147_483_647


@dataclass
class Forest(Rows):
    """Node i is item i, and each phrase that is opened adds a node. Tables are [B, nodes]."""

    current: Tensor
    """[B, items] the topmost node of each item."""
    size: Tensor
    """[B]"""
    parent: Tensor
    head_child: Tensor
    word: Tensor
    """The leaf that heads it."""
    place: Tensor
    """Orders siblings: twice a word's number, and odd for an empty element."""
    label: Tensor
    deprel: Tensor

    @classmethod
    def start(cls, system: System[Any], lengths: Tensor) -> "Forest":
        items = torch.arange(system.max_item(int(lengths.max())) + 2, device=lengths.device)
        items[-1] = NONE
        own = items.repeat(len(lengths), 1)
        parent, head_child, label, deprel = (torch.full_like(own, NONE) for _ in range(4))
        size = torch.full_like(lengths, len(items))
        return cls(own, size, parent, head_child, own.clone(), 2 * own, label, deprel)

    def follow(self, system: System[Any], action: Action, view: View, lengths: Tensor) -> None:
        """Add what an action built. `view` is of the state after it."""
        flags = tuple((kind.opens, kind.heads) for kind in system.kinds)
        opens, heads = constant(flags, lengths.device)[action.kind].unbind(1)
        labels = action.labels[:, 0]
        for column in action.labels.unbind(1)[1:]:
            labels = mix(labels + 1, column + 1)
        old, child = pick(self.current, action.head), pick(self.current, action.dependent)
        acts = action.head != NONE
        # An action that neither opens nor takes gives a leaf its tag.
        names_leaf = acts & ~opens & (child == NONE)
        put(self.label, old, labels, where=names_leaf)
        shifted = lengths - (view.buffer != NONE).sum(1)
        put(self.place, old, 2 * shifted + 1, where=names_leaf & (action.head > lengths))
        node = old
        if "category" in system.fields:
            category = action.labels[:, system.fields.index("category")]
            node = self._open(old, opens & acts, heads, category)
            put(self.current, action.head, node)
            is_head = heads & ~opens & (child != NONE)
            put(self.head_child, node, child, where=is_head)
            put(self.word, node, pick(self.word, child), where=is_head)
        put(self.parent, child, node, where=child != NONE)
        put(self.deprel, child, labels, where=child != NONE)

    def _open(self, over: Tensor, where: Tensor, heads: Tensor, category: Tensor) -> Tensor:
        if int(self.size.max()) + 1 >= self.parent.shape[1]:
            for name in "parent", "head_child", "word", "place", "label", "deprel":
                setattr(self, name, widen(getattr(self, name), 2 * int(self.size.max())))
        new = self.size.clone()
        self.size += where
        put(self.parent, over, new, where)
        put(self.label, new, category, where)
        put(self.place, new, pick(self.place, over), where)
        put(self.head_child, new, over, where & heads)
        put(self.word, new, pick(self.word, over), where & heads)
        return torch.where(where, new, over)

    def walk(self, function: str, node: Tensor, lengths: Tensor) -> Tensor:
        """Apply an address function to one node of each row."""
        if function in ("head", "hc", "word"):
            return pick(
                {"head": self.parent, "hc": self.head_child, "word": self.word}[function], node
            )
        if function in ("left", "right"):
            word = pick(self.word, node)
            beside = word + (1 if function == "right" else -1)
            exists = (word != NONE) & (word <= lengths) & (beside >= 1) & (beside <= lengths)
            return torch.where(exists, beside, NONE)
        # The leftmost child, and the nearest right sibling, have the lowest place among their kind.
        order = self.place if function in ("lc", "rs") else -self.place
        parent = node if function in ("lc", "rc") else pick(self.parent, node)
        among = (self.parent == parent[:, None]) & (parent != NONE)[:, None]
        if function in ("ls", "rs"):
            among &= order > pick(order, node)[:, None]
        best = torch.where(among, order, _FAR).argmin(1)
        return torch.where(pick(among, best), best, NONE)
