"""Oracles that judge the moves in a beam. `owners` [rows] is each row's sentence."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from oracles.base import DynamicOracle
from systems.base import IDLE, State, System
from systems.tensors import NONE, Rows, columns, count, power_of_two
from systems.unroll import Trace


class BeamOracle(ABC):
    judges_off_gold: bool
    """Whether it knows what is right for a hypothesis that has already made an error."""
    gold: Any
    """The gold trees or derivations, as `Rows` with a row for each sentence."""

    @abstractmethod
    def gold_of(self, trees: Sequence[Any], rows: Tensor | None) -> Rows:
        """The part of `gold` that a compiled search needs for `trees`.

        `rows` has their places in the batch. It is None while the search is being traced, and the
        result then only has to have the right form for one sentence.
        """

    @abstractmethod
    def moves(self, state: State, legal: Tensor, owners: Tensor) -> Tensor:
        """[rows, M] the moves that add no error. It is asked once a step."""

    @abstractmethod
    def labels(self, state: State, rows: Tensor, moves: Tensor, owners: Tensor) -> Tensor:
        """[rows, F] the right labels for moves from those rows, or `NONE` where any will do."""


@dataclass
class _Derivations(Rows):
    moves: Tensor
    """[S, steps], ending in `IDLE`."""
    labels: Tensor
    """[S, steps, F]"""
    time: Tensor
    """[S] the step that is being judged."""


class ByDerivation(BeamOracle):
    """Only the gold derivation is right."""

    judges_off_gold = False

    def __init__(self, system: System[Any], gold: Trace) -> None:
        action, cells = gold.steps.action, (gold.owners(), gold.times())
        # With few distinct widths, a replayed search finds a graph that it has recorded before.
        width = power_of_two(int(gold.lengths.max()) + 1)
        moves = action.kind.new_full((len(gold.lengths), width), IDLE)
        moves[cells] = system.move(action.kind, action.position)
        labels = action.kind.new_full((*moves.shape, len(system.fields)), NONE)
        labels[cells] = action.labels
        self.gold = _Derivations(moves, labels, torch.full_like(gold.lengths, -1))

    def gold_of(self, trees: Sequence[Any], rows: Tensor | None) -> Rows:
        if rows is not None:
            return self.gold.select(rows)
        # The tracer tells sizes apart by their values, so this length must equal no other size.
        first, steps = self.gold.select(torch.tensor([0])), torch.zeros(len(trees[0]) ** 2).long()
        return _Derivations(first.moves[:, steps], first.labels[:, steps], first.time)

    def moves(self, state: State, legal: Tensor, owners: Tensor) -> Tensor:
        time = self.gold.time.add_(1).clamp_(max=self.gold.moves.shape[1] - 1)
        return columns(legal) == self.gold.moves[owners, time[owners]][:, None]

    def labels(self, state: State, rows: Tensor, moves: Tensor, owners: Tensor) -> Tensor:
        return self.gold.labels[owners, self.gold.time[owners]]


class ByOracle(BeamOracle):
    """Whatever costs nothing is right, so a tree may have many gold derivations."""

    judges_off_gold = True

    def __init__(
        self, oracle: DynamicOracle[Any], trees: Sequence[Any], device: torch.device
    ) -> None:
        self._oracle, self._trees, self._device = oracle, trees, device

    @cached_property
    def gold(self) -> Any:
        return self._oracle.gold(self._trees, self._device)

    def gold_of(self, trees: Sequence[Any], rows: Tensor | None) -> Rows:
        wanted = count(1 if rows is None else len(rows), self._device)
        return self._oracle.gold(trees, self._device).select(wanted)

    def moves(self, state: State, legal: Tensor, owners: Tensor) -> Tensor:
        return self._oracle.cheapest(state, self.gold.select(owners), legal)

    def labels(self, state: State, rows: Tensor, moves: Tensor, owners: Tensor) -> Tensor:
        state = state.select(rows)
        action = self._oracle.system.action(state, moves)
        return self._oracle.labels(state, self.gold.select(owners), action)
