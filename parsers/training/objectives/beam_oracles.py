"""Who tells a beam which of its choices are right. `owners` [rows] is each row's sentence."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from oracles.base import DynamicOracle
from systems.base import IDLE, State, System
from systems.tensors import NONE, columns
from systems.unroll import Trace


class BeamOracle(ABC):
    judges_off_gold: bool
    """Whether it knows what is right for a hypothesis that has already made an error."""

    @abstractmethod
    def moves(self, state: State, legal: Tensor, owners: Tensor) -> Tensor:
        """[rows, M] the moves that add no error. It is asked once a step."""

    @abstractmethod
    def labels(self, state: State, rows: Tensor, moves: Tensor, owners: Tensor) -> Tensor:
        """[rows, F] the right labels for moves from those rows, or `NONE` where any will do."""


class ByDerivation(BeamOracle):
    """Only the gold derivation is right."""

    judges_off_gold = False

    def __init__(self, system: System[Any], gold: Trace) -> None:
        action, cells = gold.steps.action, (gold.times(), gold.owners())
        self._moves = action.kind.new_full((int(gold.lengths.max()) + 1, len(gold.lengths)), IDLE)
        self._moves[cells] = system.move(action.kind, action.position)
        self._labels = action.kind.new_full((*self._moves.shape, len(system.fields)), NONE)
        self._labels[cells] = action.labels
        self._time = -1

    def moves(self, state: State, legal: Tensor, owners: Tensor) -> Tensor:
        self._time = min(self._time + 1, len(self._moves) - 1)
        return columns(legal) == self._moves[self._time, owners, None]

    def labels(self, state: State, rows: Tensor, moves: Tensor, owners: Tensor) -> Tensor:
        return self._labels[self._time, owners]


class ByOracle(BeamOracle):
    """Whatever costs nothing is right, so a tree may have many gold derivations."""

    judges_off_gold = True

    def __init__(
        self, oracle: DynamicOracle[Any], trees: Sequence[Any], device: torch.device
    ) -> None:
        self._oracle, self._gold = oracle, oracle.gold(trees, device)

    def moves(self, state: State, legal: Tensor, owners: Tensor) -> Tensor:
        return self._oracle.cheapest(state, self._gold.select(owners), legal)

    def labels(self, state: State, rows: Tensor, moves: Tensor, owners: Tensor) -> Tensor:
        state = state.select(rows)
        action = self._oracle.system.action(state, moves)
        return self._oracle.labels(state, self._gold.select(owners), action)
