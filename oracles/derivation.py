"""Running an oracle: the gold derivation of each tree, and the tree that it replays to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from oracles.base import Oracle
from systems.base import Action, State, System
from systems.shapes import check_action_shapes, check_declarations, check_state_shapes
from systems.tensors import columns, first_true, pick
from systems.unroll import Policy, Steps, Trace, by_length, unroll_to_trees

_BATCH_TOKENS = 20_000
Watch = Callable[[Any, Action], None]
"""A function that is called with each state, and with the action about to be taken."""


@dataclass
class Derivations:
    """What an oracle made of a batch of trees."""

    indices: list[int]
    """The index of each tree in the corpus."""
    trace: Trace
    replayed: list[Any]
    """The tree that each derivation builds. It differs from gold if gold is underivable."""
    derivable: list[bool]


class FollowOracle(Policy):
    def __init__(
        self, oracle: Oracle[Any], trees: Sequence[Any], stacks: bool, watch: Watch | None
    ) -> None:
        device = torch.device("cpu")
        super().__init__(len(trees), device)
        self.oracle = oracle
        self.system: System[Any] = oracle.system
        check_declarations(self.system)
        self.gold = oracle.gold(trees, device)
        self.stacks, self.watch = stacks, watch

    def act(self, state: State) -> Action:
        is_first = not self._record
        if is_first:
            check_state_shapes(self.system, state)
        view = self.system.view(state, self.stacks)
        move = self.oracle.move(state, self.gold, view.legal).clamp(max=view.legal.shape[1] - 1)
        # A finished row, or one whose tree is out of reach, takes whatever is legal.
        move = torch.where(pick(view.legal, move), move, first_true(view.legal))
        action = self.system.action(state, move)
        if is_first:
            check_action_shapes(self.system, action)
        action.labels = self.oracle.labels(state, self.gold, action)
        action = self.system.any_labels(action)
        self.record(Steps(view, action, columns(view.legal) == move[:, None], action.labels))
        if self.watch:
            self.watch(state, action)
        return action

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.gold = self.gold.select(rows)


@torch.no_grad()
def derive(
    oracle: Oracle[Any], trees: Sequence[Any], stacks: bool = False, watch: Watch | None = None
) -> Iterator[Derivations]:
    """Derive all trees, on the CPU, in batches of similar length."""
    for indices in by_length(list(map(len, trees)), _BATCH_TOKENS):
        batch = [trees[index] for index in indices]
        policy = FollowOracle(oracle, batch, stacks, watch)
        replayed = unroll_to_trees(oracle.system, batch, oracle.system.initial(batch), policy)
        derivable = [tree.same_tree(other) for tree, other in zip(batch, replayed, strict=True)]
        yield Derivations(indices, policy.trace(), replayed, derivable)
