"""Vectors that all rows of a search share. A row holds indices, so a beam copies only integers."""

import torch
from torch import Tensor


class Pool:
    """A preallocated table that is only added to, and doubles when it is full."""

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
