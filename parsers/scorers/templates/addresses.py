"""Finding the nodes at many addresses, with one gather for each level of their paths."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

import torch
from torch import Tensor

from parsers.scorers.templates.language import Address
from parsers.scorers.templates.partial_trees import LINKS, TOP, PartialTrees
from systems.base import View
from systems.tensors import NONE, constant, widen


def topmost(items: Tensor, depth: int) -> Tensor:
    """[B, depth] the first items of `View.stack` or `View.buffer`, with the top first."""
    size = (items != NONE).sum(1, keepdim=True)
    positions = size - constant(tuple(range(1, depth + 1)), items.device)
    found = widen(items, max(items.shape[1], 1)).gather(1, positions.clamp(min=0))
    return found.masked_fill_(positions < 0, NONE).long()


def _stage(address: Address) -> tuple[int, str]:
    last = address.path[-1]
    return len(address.path), "" if last in LINKS else last


class Addresses:
    def __init__(self, addresses: Iterable[Address], word_slots: int) -> None:
        paths = [replace(a, path=a.path[:n]) for a in addresses for n in range(len(a.path) + 1)]
        self._depth = 1 + max((a.index for a in paths if a.start != "focus"), default=0)
        sizes = {"stack": self._depth, "buffer": self._depth, "focus": word_slots}
        self.order = [Address(start, n) for start, size in sizes.items() for n in range(size)]
        """The address of each column of `find`. An address comes after those on its path."""
        self._stages = []
        deeper = sorted(dict.fromkeys(address for address in paths if address.path), key=_stage)
        for (_, search), group in groupby(deeper, _stage):
            stage = list(group)
            inner = tuple(self.order.index(replace(a, path=a.path[:-1])) for a in stage)
            links = () if search else tuple(LINKS[a.path[-1]] for a in stage)
            self._stages.append((search, inner, links))
            self.order += stage

    def find(self, trees: PartialTrees, view: View, lengths: Tensor) -> Tensor:
        """[B, len(order)] the node at each address."""
        items = torch.cat([topmost(view.stack, self._depth), topmost(view.buffer, self._depth)], 1)
        nodes = torch.cat([trees.read((TOP,), items), view.words], 1)
        for search, inner, links in self._stages:
            starts = take(nodes, inner)
            if search:
                found = torch.stack([trees.search(search, n, lengths) for n in starts.T], 1)
            else:
                found = trees.read(links, starts)
            nodes = torch.cat([nodes, found], 1)
        return nodes


def take(table: Tensor, columns: tuple[int, ...]) -> Tensor:
    """`table[:, columns]`, several times as fast."""
    return table.gather(1, constant(columns, table.device).expand(len(table), -1))
