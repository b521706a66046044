"""The static oracle of the hat system.

The *hat* is the stack item in focus. The distances from it to the items that it is joined with (the
*fellow indices*) depend on the order of reduction, which is:

1. The hat takes each of its complete dependents, the nearest first, the left one on a tie.
2. If the hat is then complete and its head is on the stack, it goes to its head.
3. Otherwise, shift.
"""

import torch
from torch import Tensor

from oracles.base import IMPOSSIBLE, register
from oracles.dependency.base import DependencyOracle, GoldArcs
from systems.dependency.hat import FIRST_REDUCTION, SHIFT, HatState
from systems.fellows import LEFT_FROM_HAT, LEFT_TO_HAT, RIGHT_FROM_HAT, RIGHT_TO_HAT, Fellows
from systems.tensors import first_true, pick


@register("hat", "static")
class HatOracle(DependencyOracle):
    def move(self, state: HatState, gold: GoldArcs, legal: Tensor) -> Tensor:
        items, hatted = state.stack.contents(state.reach), state.stack.at(state.hat)[:, None]
        complete = gold.missing(state) == 0
        takes = gold.has_arc(hatted, items) & pick(complete, items)
        taken_by = gold.has_arc(items, hatted) & pick(complete, hatted)
        index = Fellows.indices(state.hat, state.reach)
        nearest = torch.where(takes, 2 * index.abs() + (index > 0), IMPOSSIBLE).argmin(1)
        to_hat = takes.any(1)
        fellow = torch.where(to_hat, nearest, first_true(taken_by))
        reduction = torch.where(
            to_hat,
            torch.where(fellow < state.hat, RIGHT_TO_HAT, LEFT_TO_HAT),
            torch.where(fellow < state.hat, LEFT_FROM_HAT, RIGHT_FROM_HAT),
        )
        reduce = to_hat | taken_by.any(1)
        return torch.where(reduce, self.system.move(FIRST_REDUCTION + reduction, fellow), SHIFT)
