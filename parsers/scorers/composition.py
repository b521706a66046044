"""Composition (Dyer et al. 2015): an item gets a new vector each time that an action adds to it.

Vectors are never overwritten. Each is a *version* of its item, and has a row in one table, which
starts with the scorer's table "items": `NONE`, `ROOT` and the words. So a whole trace is a graph,
which is computed level by level rather than step by step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from parsers.runtime.row_loops import for_marked_rows
from parsers.scorers.base import Memory
from parsers.scorers.pool import Pool
from systems.base import Action
from systems.tensors import NONE, Rows, all_to_device, count, pick
from systems.unroll import Trace


@dataclass
class Items(Rows):
    """The vectors of the items during a search."""

    versions: Tensor
    """[B, items] the row in `vectors` of each item's current version."""
    vectors: Pool

    @classmethod
    def of_words(cls, memory: Memory, max_item: int) -> "Items":
        items = count(max_item + 2, memory.lengths.device).expand(len(memory.lengths), -1)
        return cls(memory.locate(items), Pool(memory.tables["items"]))

    def version_of(self, items: Tensor) -> Tensor:
        """The current version of items [B] or [B, K]."""
        return pick(self.versions, items)


class Composition(nn.Linear):
    def __init__(self, size: int) -> None:
        super().__init__(3 * size, 2 * size)

    def compose(self, head: Tensor, dependent: Tensor, action: Tensor) -> Tensor:
        """The head's new vector. A gate lets it keep its own through many dependents."""
        gate, update = self(torch.cat([head, dependent, action], 1)).chunk(2, 1)
        return torch.lerp(head, update.tanh(), gate.sigmoid())

    def step(self, items: Items, action: Action, embedded: Tensor) -> None:
        """Give the head of each row's action a new version. `embedded` is the action's vector."""

        def compose(rows: Tensor) -> None:
            head, dependent = action.head[rows], action.dependent[rows]
            old, taken = items.versions[rows, head], items.versions[rows, dependent]
            pair = items.vectors.read(old), items.vectors.read(taken)
            new = items.vectors.add(self.compose(*pair, embedded.index_select(0, rows)))
            items.versions[rows, head] = torch.where(head == NONE, old, new)

        for_marked_rows(action.head != NONE, compose, at_most=1)


class ComposedTrace:
    """The versions of the items in a whole trace. `memory` has a row for each step."""

    def __init__(
        self,
        composition: Composition,
        embed: Callable[[Action], Tensor],
        memory: Memory,
        trace: Trace,
    ) -> None:
        self._memory, action = memory, trace.steps.action
        self._total, self.words = len(action.head), len(memory.tables["items"])
        self._now = torch.arange(self._total, device=action.head.device)[:, None]
        self._start = self._now - trace.times()[:, None]
        # Sorted by item and then by time, an item's latest composition is one binary search away.
        keys = (action.head * self._total + self._now[:, 0])[action.head != NONE].sort().values
        self._keys = torch.cat([keys.new_full((1,), -2 * self._total), keys])
        self.steps = keys % self._total
        """[compositions] the step that makes each."""
        pairs = self._number(torch.stack([action.head, action.dependent], 1))[self.steps]
        self.vectors, self._rows = _compose_all(
            composition, memory.tables["items"], pairs, embed(action.select(self.steps))
        )
        self.made = self._rows[self.words :]
        """[compositions] the row of each in `vectors`."""

    def row_of(self, items: Tensor) -> Tensor:
        """The row in `vectors` of items [steps, K] before each step's action."""
        return self._rows[self._number(items)]

    def _number(self, items: Tensor) -> Tensor:
        """Versions are numbered: first the words, then one for each of `steps`."""
        latest = torch.searchsorted(self._keys, items * self._total + self._now) - 1
        composed = self._keys[latest] >= items * self._total + self._start
        return torch.where(composed, self.words + latest - 1, self._memory.locate(items))


def _compose_all(
    composition: Composition, vectors: Tensor, pairs: Tensor, actions: Tensor
) -> tuple[Tensor, Tensor]:
    """Add a vector for each pair [compositions, 2] of versions, the shallowest trees first.

    Returns all vectors, and the row of each version among them.
    """
    # The host finds the levels, so that a GPU is waited for once and not at each level.
    words, pairs = len(vectors), pairs.cpu()
    level = pairs.new_zeros(words + len(pairs))
    while not torch.equal(deeper := level[pairs].amax(1) + 1, level[words:]):
        level[words:] = deeper
    order = level.argsort(stable=True)
    place, order = order.argsort(), order[words:] - words
    sizes = torch.bincount(level)[1:].tolist() or [0]
    place, order, pairs = all_to_device([place, order, place[pairs[order]]], vectors.device)
    by_level = pairs.split(sizes), actions.index_select(0, order).split(sizes)
    for pair, action in zip(*by_level, strict=True):
        head, dependent = vectors.index_select(0, pair.T.flatten()).tensor_split(2)
        vectors = torch.cat([vectors, composition.compose(head, dependent, action)])
    return vectors, place
