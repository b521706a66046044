"""Watching an oracle at work: a derivation step by step, and the hat system's fellow indices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import torch

from oracles.base import Oracle
from oracles.derivation import derive
from systems.base import IDLE, Action, System
from systems.fellows import LEFT_TO_HAT
from systems.tensors import NONE, ROOT, pick


@dataclass
class Configuration:
    """A state, with its items by name, and the action taken from it."""

    stack: list[str]
    buffer: list[str]
    hat: int | None
    action: str
    head: int
    dependent: int


def configuration(
    system: System[Any], state: Any, words: Sequence[str], action: Action | None = None
) -> Configuration:
    """Describe a state that has one row."""
    names = system.item_names(state, words)
    stack, buffer = (
        [names.get(item, str(item)) for item in part.contents()[0].tolist() if item != NONE]
        for part in (state.stack, state.buffer)
    )
    hat = int(state.hat) if hasattr(state, "hat") and stack else None
    if action is None:
        return Configuration(stack, buffer[::-1], hat, "", NONE, NONE)
    name = system.describe(int(action.kind), int(action.position), action.labels[0].tolist())
    return Configuration(stack, buffer[::-1], hat, name, int(action.head), int(action.dependent))


def configurations(oracle: Oracle[Any], tree: Any) -> list[Configuration]:
    system: System[Any] = oracle.system
    steps = []

    def watch(state: Any, action: Action) -> None:
        if int(action.kind) != IDLE:
            steps.append(configuration(system, state, tree.words, action))

    list(derive(oracle, [tree], watch=watch))
    return steps


@dataclass
class FellowCounts:
    """Tables 1 and 2 of Nederhof and Yli-Jyrä. Arcs from the artificial root are left out."""

    system: Any
    counts: Counter[tuple[int | str, bool]] = field(default_factory=Counter)
    """The key is a row of the table, and whether the reduction is to the hat.

    A row is a fellow index, "compressed" or "unpreserved".
    """

    def watch(self, state: Any, action: Action) -> None:
        fellows, classes = self.system.fellows, self.system.classes_on_stack(state)
        left, right = fellows.compressed().candidates(state, lambda _: classes)
        reduction = action.kind - self.system.first_reduction
        facts = (
            action.position - state.hat,
            reduction <= LEFT_TO_HAT,
            pick(left | right, action.position),
        )
        counted = (reduction >= 0) & (action.head != ROOT)
        for index, to_hat, preserved in torch.stack(facts, 1)[counted].tolist():
            self.counts[index, bool(to_hat)] += 1
            self.counts["compressed", bool(to_hat)] += abs(index) > fellows.window
            self.counts["unpreserved", bool(to_hat)] += not preserved

    def shares(self) -> list[tuple[int | str, float, float]]:
        """Each row's percentage of the reductions to the hat, and of those from it."""
        indices = sorted({index for index, _ in self.counts if isinstance(index, int)})
        to_hat, from_hat = (
            sum(self.counts[i, side] for i in indices) or 1 for side in (True, False)
        )
        rows: list[int | str] = [*indices, "compressed", "unpreserved"]
        return [
            (row, 100 * self.counts[row, True] / to_hat, 100 * self.counts[row, False] / from_hat)
            for row in rows
        ]
