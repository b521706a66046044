"""The dynamic oracle of Covington's system (Gómez-Rodríguez and Fernández-González 2015).

A gold arc is *reachable* while some derivation can still build it. The loss of a state is the
number of unreachable gold arcs, plus the number of cycles among the built and reachable arcs. A
move changes only arcs of i and j, so only cycles through those two need be counted.

In the projective variant there are no cycles, but an arc puts the words under it out of reach.
Both are exact when several roots are allowed.
"""

import torch
from torch import Tensor

from oracles.base import DynamicOracle, register
from oracles.dependency.base import DependencyOracle, GoldArcs
from systems.base import IDLE
from systems.dependency.covington import LEFT_ARC, NO_ARC, RIGHT_ARC, SHIFT, CovingtonState
from systems.tensors import NONE, ROOT, columns, pick


@register("covington", "static", "dynamic")
class CovingtonOracle(DependencyOracle, DynamicOracle[GoldArcs]):
    preference = (LEFT_ARC, RIGHT_ARC, SHIFT, NO_ARC, IDLE)

    def costs(self, state: CovingtonState, gold: GoldArcs) -> Tensor:
        arcs = _ReachableArcs(state, gold.heads, self.system.projective)
        costs = arcs.projective_costs() if self.system.projective else arcs.costs()
        return torch.cat([costs[0] * 0, *costs], 1)

    def cheapest(self, state: CovingtonState, gold: GoldArcs, legal: Tensor) -> Tensor:
        """NO-ARC is not wanted where SHIFT is as good: a model that learnt it would be slow."""
        cheapest = super().cheapest(state, gold, legal)
        cheapest[:, NO_ARC] &= ~cheapest[:, SHIFT]
        return cheapest


class _ReachableArcs:
    """Facts about i and j are [B, 1]; facts about all words are [B, n + 2]."""

    def __init__(self, state: CovingtonState, gold: Tensor, projective: bool) -> None:
        self.heads, self.gold, self.words = state.heads, gold, columns(gold)
        i = self.i = state.stack.size[:, None]
        j = self.j = (state.lengths + 2 - state.buffer.size)[:, None]
        self.first, last = torch.minimum(self.words, gold), torch.maximum(self.words, gold)
        in_reach = (last > j) | ((last == j) & (self.first <= i))
        if projective:
            in_reach &= ~pick(_covered(state.heads), self.first)
        self.reachable = (in_reach | (gold == ROOT)) & (state.heads == NONE) & (gold != NONE)
        self.i_reachable, self.j_reachable = pick(self.reachable, i), pick(self.reachable, j)
        self.i_to_j = self.i_reachable & (pick(gold, i) == j)
        j_head = pick(gold, j)
        self.j_to_i = self.j_reachable & (j_head == i)
        self.j_to_left = self.j_reachable & (j_head <= i) & (j_head != ROOT)
        self.waiting_for_j = self.reachable & (gold == j) & (self.words < i)

    def costs(self) -> list[Tensor]:
        """The costs of SHIFT, NO-ARC, LEFT-ARC and RIGHT-ARC."""
        i, j = self.i, self.j
        best_heads = torch.where(self.reachable, self.gold, self.heads).clamp(min=ROOT)
        # Follow heads, by pointer doubling, up to i, j or a word that waits for j.
        stop = torch.where(
            self.waiting_for_j | (self.words == i) | (self.words == j), self.words, best_heads
        )
        for _ in range(stop.shape[1].bit_length()):
            stop = stop.gather(1, stop)
        from_i, from_j = pick(stop, pick(best_heads, i)), pick(stop, pick(best_heads, j))
        i_loop, i_j = from_i == i, (from_i == j) & ~self.i_to_j
        j_loop, j_i = from_j == j, (from_j == i) & ~self.j_to_i
        stays = ~self.j_to_left
        after_shift = _count(i_loop, j_loop & stays, i_j & j_i & stays)
        i_j = i_j | pick(self.waiting_for_j, from_i)
        j_loop = j_loop | pick(self.waiting_for_j, from_j)
        return [
            self._lost_by_shift() + after_shift,
            _count(self.i_to_j, self.j_to_i, i_loop, j_loop, i_j & j_i),
            _count(self.i_reachable & ~self.i_to_j, self.j_to_i, j_loop, j_i),
            _count(self.j_reachable & ~self.j_to_i, self.i_to_j, i_loop, i_j),
        ]

    def projective_costs(self) -> list[Tensor]:
        shift = self._lost_by_shift()
        under = self.reachable & (self.first >= self.i) & (self.first < self.j)
        no_arc = torch.where(
            pick(self.heads, self.i) == NONE, shift, _count(self.i_to_j, self.j_to_i)
        )
        left = (under | (self.reachable & (self.words == self.i))).sum(1, keepdim=True)
        right = (under & (self.first > self.i)) | self.waiting_for_j
        others = _count(self.j_reachable & ~self.j_to_i, self.i_to_j)
        return [shift, no_arc, left - _count(self.i_to_j), right.sum(1, keepdim=True) + others]

    def _lost_by_shift(self) -> Tensor:
        return self.waiting_for_j.sum(1, keepdim=True) + _count(self.i_to_j, self.j_to_left)


def _count(*facts: Tensor) -> Tensor:
    return torch.cat(facts, 1).sum(1, keepdim=True)


def _covered(heads: Tensor) -> Tensor:
    """Marks the words that can have no further arc to the right."""
    words = columns(heads).expand_as(heads)
    built = (heads > ROOT).long()
    start = torch.where(heads > words, words, heads + 1)
    edges = torch.zeros_like(heads).scatter_add_(1, start, built)
    return edges.scatter_add_(1, torch.maximum(words, heads), -built).cumsum(1) > 0
