"""The oracles of the left-corner system. A tree with heads has exactly one derivation.

The dynamic oracle's loss is wrong brackets plus missed brackets, and a move's cost is what it takes
from the brackets within `Reach`. It is exact for trees without empty elements, except that it
ignores the limits on unary chains and on steps. The loss has no heads, so the model chooses them.
"""

from collections.abc import Iterator

import torch
from torch import Tensor

from oracles.base import register
from oracles.phrase.base import ScriptOracle, Step
from oracles.phrase.brackets import GoldBrackets, InsertingOracle, Reach, Top, opening
from systems.base import IDLE, Action
from systems.phrase.base import HEADLESS, STATUS, top_node
from systems.phrase.empty_elements import InsertingState, empty_label
from systems.phrase.left_corner import (
    ATTACH,
    ATTACH_H,
    E_SHIFT,
    FINISH,
    LEFTCORNER,
    LEFTCORNER_H,
    SHIFT,
)
from systems.tensors import pick
from treebanks.phrase import PhraseTree


@register("left_corner", "static")
class LeftCornerOracle(ScriptOracle):
    def script(self, tree: PhraseTree) -> Iterator[Step]:
        top = top_node(tree)
        parents = top.parents()
        for node in top.postorder():
            if node.empty:
                yield E_SHIFT, 0, {"empty": empty_label(node)}
            elif not node.children:
                yield SHIFT, 0, {"tag": node.label}
            if node is top:
                yield FINISH, 0, {"function": node.function}
                return
            is_head = node is parents[node].head_child
            if node is parents[node].children[0]:
                labels = {"category": parents[node].label, "inner": node.function}
                yield LEFTCORNER_H if is_head else LEFTCORNER, 0, labels
            else:
                yield ATTACH_H if is_head else ATTACH, 0, {"function": node.function}


@register("left_corner", "dynamic")
class LeftCornerDynamicOracle(InsertingOracle):
    preference = (ATTACH_H, ATTACH, LEFTCORNER_H, LEFTCORNER, SHIFT, E_SHIFT, FINISH, IDLE)
    shifts = SHIFT, E_SHIFT

    def costs(self, state: InsertingState, gold: GoldBrackets) -> Tensor:
        top = Top(state, gold)
        reach = Reach(state, gold, top)
        now, later = reach.value(state.leaves), reach.value(state.leaves + 1)
        top_now, top_later = pick(now, top.start), pick(later, top.start)
        below_now, below_later = now.sum(1) - top_now, later.sum(1) - top_later
        closing = torch.where(top.is_leaf, 0, 2 * top.closes.any(1) - 1)
        s1_headless = pick(state.nodes[:, :, STATUS], state.stack.peek(1)) == HEADLESS
        empty_next = gold.empty_at(state.leaves)
        gains = [
            closing,
            later.sum(1) - empty_next.long(),
            later.sum(1) - (~empty_next).long(),
            closing + below_now + opening(top.above),
            closing + below_later + opening(top.above & (gold.end > state.leaves[:, None])),
            closing + below_now,
            closing + torch.where(s1_headless, below_later, below_now),
            closing,
        ]
        return -torch.stack(gains, 1)

    def labels(self, state: InsertingState, gold: GoldBrackets, action: Action) -> Tensor:
        top = Top(state, gold)
        goes_on = gold.end > state.leaves[:, None]
        above = top.above & ((action.kind != LEFTCORNER)[:, None] | goes_on)
        return self.labels_for(state, gold, action, top, above)
