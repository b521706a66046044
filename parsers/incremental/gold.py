"""What an oracle does at each word of a gold tree, counted as a reader counts a model's actions."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from oracles.base import Oracle
from oracles.derivation import FollowOracle
from parsers.search.word_beam import Analysis
from systems.base import IDLE, Action, State
from systems.unroll import by_length, unroll_to_trees

_BATCH_TOKENS = 20_000


class _Counter(FollowOracle):
    """A word has been dealt with once the next one comes to the front of the buffer."""

    def __init__(self, oracle: Oracle[Any], trees: Sequence[Any], state: State) -> None:
        super().__init__(oracle, trees, False, None)
        self._sizes, self._done = state.buffer.size.clone(), torch.zeros_like(state.lengths)
        self.actions: Tensor = self._done.new_zeros(len(trees), max(map(len, trees)) + 2)
        self.depths = torch.zeros_like(self.actions)

    def act(self, state: State) -> Action:
        action, rows = super().act(state), self.rows
        self.actions[rows, self._done[rows] + 1] += action.kind != IDLE
        self.system.apply(after := state.map(torch.clone), action)
        done = self._sizes[rows] - after.buffer.size
        is_new = done > self._done[rows]
        self.depths[rows[is_new], done[is_new]] = self.system.stack_depth(after)[is_new]
        self._done[rows[is_new]] = done[is_new]
        return action


def gold_analyses(oracle: Oracle[Any], trees: Sequence[Any]) -> list[list[Analysis] | None]:
    """For each tree, an analysis at each word and at the end, or None if it cannot be derived."""
    results: list[list[Analysis] | None] = [None] * len(trees)
    for indices in by_length(list(map(len, trees)), _BATCH_TOKENS):
        batch = [trees[index] for index in indices]
        counter = _Counter(oracle, batch, state := oracle.system.initial(batch))
        replayed = unroll_to_trees(oracle.system, batch, state, counter)
        counts = torch.stack([counter.actions, counter.depths], 2).tolist()
        for index, tree, own in zip(indices, replayed, counts, strict=True):
            if tree.same_tree(trees[index]):
                results[index] = [Analysis(actions=a, depth=d) for a, d in own[1 : len(tree) + 2]]
    return results
