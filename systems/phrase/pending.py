"""Nonlocal features (Kato and Matsubara, table 4): the fillers and traces that wait for a partner.

The paper reads them off each stack item. Here they are one small stack, since they nearly always
nest: a filler or trace whose partner is on top removes it, and otherwise is pushed.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from systems.tensors import NONE, Stack, constant
from treebanks.phrase import MARK


class Pending:
    CAPACITY = 6

    def __init__(self, categories: Sequence[str], empties: Sequence[str]) -> None:
        fillers = [label.partition(MARK)[2] for label in categories]
        traces = [
            f"{text}-{label.partition(MARK)[2]}"
            for label, _, text in (empty.rpartition(", ") for empty in empties)
        ]
        # The filler of the n-th kind is the symbol 2n, and its trace 2n + 1.
        kinds = {mark: 2 * n for n, mark in enumerate(sorted(set(fillers) - {""}))}
        self._of_category = (*(kinds.get(mark, NONE) for mark in fillers), NONE)
        self._of_empty = (*(kinds[mark] + 1 if mark in kinds else NONE for mark in traces), NONE)
        self.values = [(mark, role) for mark in kinds for role in ("filler", "trace")]

    def update(self, pending: Stack, category: Tensor, empty: Tensor) -> None:
        """Push or cancel the filler or trace that an action has built. Both labels are [B]."""
        symbol = torch.maximum(
            constant(self._of_category, category.device)[category],
            constant(self._of_empty, category.device)[empty],
        )
        top, marked = pending.peek(), symbol != NONE
        partners = marked & (top == symbol ^ 1)
        pending.drop(partners)
        # A repeat is another trace of the same filler, as in right node raising.
        pending.push(symbol, marked & ~partners & (top != symbol) & (pending.size < self.CAPACITY))
