"""The interfaces of static and dynamic oracles, and which system has which."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, System
from systems.tensors import Rows, constant, count, first_true
from treebanks.errors import TreeshiftError

G = TypeVar("G", bound=Rows)
Class = TypeVar("Class", bound=type)
IMPOSSIBLE = 1_000_000
"""The cost of an illegal move."""


class Oracle(ABC, Generic[G]):
    """A static oracle: it gives the next action in each state of the gold derivation."""

    def __init__(self, system: Any) -> None:
        self.system = system

    @abstractmethod
    def gold(self, trees: Sequence[Any], device: torch.device) -> G:
        """The gold trees as tensors, with a row for each. The other methods are given these."""

    @abstractmethod
    def move(self, state: Any, gold: G, legal: Tensor) -> Tensor:
        """The next move of each unfinished row, [B]. For an underivable tree, any move will do."""

    @abstractmethod
    def labels(self, state: Any, gold: G, action: Action) -> Tensor:
        """The gold labels for an action, [B, F], or `NONE` if what it builds is not in the tree."""


class DynamicOracle(Oracle[G]):
    """An oracle that knows the cost of every move from any state."""

    preference: tuple[int, ...] = ()
    """The kinds in the order in which the static oracle takes them, when they cost the same.

    The kinds that it leaves out follow, from the last declared to the first.
    """
    exact: bool = True
    """Whether its costs are those of exhaustive search, when a tree may have several roots."""

    @abstractmethod
    def costs(self, state: Any, gold: G) -> Tensor:
        """For each move, [B, M], the errors that it adds to the best tree still within reach.

        Only the differences between a row's legal moves count.
        """

    def explorable(self, state: Any, gold: G, legal: Tensor) -> Tensor:
        """The wrong moves that the model may follow in training, [B, M]. By default, all."""
        return legal

    def cheapest(self, state: Any, gold: G, legal: Tensor) -> Tensor:
        """The zero-cost, or optimal, transitions: the legal moves of lowest cost, [B, M]."""
        costs = self.legal_costs(state, gold, legal)
        return costs == costs.amin(1, keepdim=True)

    def legal_costs(self, state: Any, gold: G, legal: Tensor) -> Tensor:
        """`costs`, with `IMPOSSIBLE` for the illegal moves."""
        costs = self.costs(state, gold)
        if (shape := list(getattr(costs, "shape", ()))) != list(legal.shape):
            raise TreeshiftError(
                f"{type(self).__name__}.costs gives the shape {shape}",
                f"Give a cost for each move, IDLE included, which is {list(legal.shape)} here. "
                "`system.per_move` makes that table from a tensor for each kind.",
            )
        return torch.where(legal, costs, IMPOSSIBLE)

    def move(self, state: Any, gold: G, legal: Tensor) -> Tensor:
        """The cheapest move of the most preferred kind, at the highest stack position."""
        kinds = len(self.system.kinds)
        preferred = dict.fromkeys([*self.preference, *reversed(range(kinds))])
        order = constant(tuple(preferred), legal.device)
        if self.system.points:
            positions = count(legal.shape[1] // kinds, legal.device).flip(0)
            order = self.system.move(order[:, None], positions).flatten()
        return order[first_true(self.cheapest(state, gold, legal)[:, order])]


_ORACLES: dict[str, dict[str, type[Oracle[Any]]]] = {}


def register(system: str, *names: str) -> Callable[[Class], Class]:
    """Offer an oracle for a system, under names such as "static" and "dynamic"."""

    def decorate(cls: Class) -> Class:
        for name in names:
            _ORACLES.setdefault(name, {})[system] = cls
        return cls

    return decorate


def oracle_names(system: str) -> list[str]:
    return [name for name, systems in _ORACLES.items() if system in systems]


def oracle_class(system: str, name: str) -> type[Oracle[Any]]:
    """A dynamic oracle also serves as the static one of a system that has no other."""
    SYSTEMS[system]
    offered = _ORACLES.get(name, {})
    if name == "static":
        offered = _ORACLES.get("dynamic", {}) | offered
    if system not in offered:
        raise TreeshiftError(
            f"{system} has no {name} oracle",
            f"These systems have one: {', '.join(sorted(offered)) or 'none'}.",
        )
    if missing := sorted(offered[system].__abstractmethods__):
        raise TreeshiftError(
            f"the oracle {offered[system].__name__} does not define {', '.join(missing)}",
            "Define what is missing. DependencyOracle has `gold` and `labels` for dependencies.",
        )
    return offered[system]


def oracle_for(system: System[Any], name: str = "static") -> Oracle[Any]:
    """The oracle of that name for a registered system."""
    return oracle_class(SYSTEMS.name_of(system.registered_class), name)(system)
