"""The parts of a scorer's history that grow at each step."""

from dataclasses import dataclass

import torch
from torch import Tensor

from systems.tensors import Rows


class Pool:
    """Vectors that all rows of a search share. A row holds indices, so a beam copies only integers.

    The table is only added to, and doubles when it is full.
    """

    def __init__(self, rows: Tensor) -> None:
        # A copy: the backward pass needs the original, and refuses one that has been written to.
        self.rows, self.used = rows.clone(), len(rows)

    def read(self, places: Tensor) -> Tensor:
        """[*places.shape, width]"""
        return torch.embedding(self.rows, places)

    def add(self, rows: Tensor) -> Tensor:
        """Returns where the rows were put."""
        start, self.used = self.used, self.used + len(rows)
        if self.used > len(self.rows):
            grown = self.rows.new_empty(2 * self.used, self.rows.shape[1])
            grown[:start] = self.rows[:start]
            self.rows = grown
        self.rows[start : self.used] = rows
        return torch.arange(start, self.used, device=rows.device)


@dataclass
class Cache(Rows):
    """An entry for each step that a row has taken, such as a transformer's keys and values."""

    entries: Tensor
    """[B, ..., room, width], with zeros for the steps to come."""
    filled: Tensor
    """[B] the number of entries. It is a tensor, so that a recorded step can advance it."""
    used: int | None = 0
    """The same number in Python. It is None in a replayed search, which makes the room itself."""

    @property
    def room(self) -> int:
        return self.entries.shape[-2]

    def make_room(self, room: int) -> None:
        self.entries = lengthened(self.entries, -2, room)

    def advance(self) -> tuple[Tensor, Tensor]:
        """Count one more step. Returns the entries up to at least that step, and its place [B]."""
        place = self.filled.clamp(max=self.room - 1) if self.used is None else self.filled.clone()
        self.filled += 1
        if self.used is not None:
            self.used += 1
            if self.used > self.room:
                self.make_room(2 * self.room)
        return self.entries[..., : self.used, :], place


def lengthened(table: Tensor, dimension: int, size: int) -> Tensor:
    """The table with zeros added along a dimension, until it has this size there."""
    shape = list(table.shape)
    shape[dimension] = size - shape[dimension]
    return torch.cat([table, table.new_zeros(shape)], dimension)
