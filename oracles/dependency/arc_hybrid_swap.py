"""The static-dynamic oracle of arc-hybrid with SWAP (de Lhoneux, Stymne and Nivre 2017).

SWAP is static: it is right exactly when s0 and b are out of the gold tree's projective order. The
other moves are costed as in arc-hybrid, except that a word that is yet to be swapped back into
the buffer loses nothing by being on the stack. The costs are an approximation.
"""

import torch
from torch import Tensor

from oracles.base import register
from oracles.dependency.arc_hybrid import ArcHybridOracle
from oracles.dependency.base import GoldArcs
from systems.dependency.arc_hybrid_swap import SWAP
from systems.dependency.base import ArcState
from systems.tensors import ROOT, columns, pick
from treebanks.dependency import DependencyTree, projective_order


@register("arc_hybrid_swap", "static", "dynamic")
class ArcHybridSwapOracle(ArcHybridOracle):
    preference = (*ArcHybridOracle.preference, SWAP)
    exact = False

    def notes(self, tree: DependencyTree) -> list[int]:
        return [len(tree) + 1, *projective_order(tree.heads)[1:]]

    def costs(self, state: ArcState, gold: GoldArcs) -> Tensor:
        in_stack, in_buffer = gold.members(state.stack), gold.members(state.buffer)
        s0, b, order = state.stack.peek(), state.buffer.peek(), gold.notes
        earliest = torch.where(in_buffer, order, order[:, ROOT, None]).amin(1)
        s0_returns, b_returns = pick(order, s0) > earliest, pick(order, b) > earliest
        shift = self.shift_cost(state, gold, in_stack) * ~b_returns
        left, right = self.arc_costs(state, gold, in_buffer | (in_stack & s0_returns[:, None]))
        costs = torch.stack([shift * 0, shift, left, right], 1)
        swap = self._must_swap(state, gold)
        dearest = costs[:, 1:].amax(1, keepdim=True)
        return torch.cat([costs + swap, torch.where(swap, 0, dearest + 1)], 1)

    def explorable(self, state: ArcState, gold: GoldArcs, legal: Tensor) -> Tensor:
        return legal & ((columns(legal) == SWAP) == self._must_swap(state, gold))

    @staticmethod
    def _must_swap(state: ArcState, gold: GoldArcs) -> Tensor:
        """Whether s0 and b are out of projective order, [B, 1]."""
        s0, b = state.stack.top(1), state.buffer.top(1)
        return (pick(gold.notes, s0) > pick(gold.notes, b)) & (s0 < b)
