"""The oracles of the top-down system. A tree has exactly one derivation.

The dynamic oracle follows Coavoux and Crabbé (2016) and Fernández-González and Gómez-Rodríguez
(2018). With j words shifted, a gold bracket that starts before j can only be a phrase that is open
already, and open phrases close in the reverse of their order. So the most that can still be right
is a longest common subsequence of the stack and the gold brackets around j.

It is exact, but for the system's limits, which it ignores. In its loss, brackets with the same span
must also be nested as in the gold tree.

Shapes: W gold brackets around a place, P phrases that can be matched with them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from oracles.base import register
from oracles.phrase.base import ScriptOracle, Step
from oracles.phrase.brackets import BracketOracle, GoldBrackets
from systems.base import IDLE, Action
from systems.phrase.base import CLASS, FIRST, top_node
from systems.phrase.top_down import NT, REDUCE, SHIFT, TopDownState
from systems.tensors import NONE, columns, first_true, pick
from treebanks.phrase import PhraseTree


@register("top_down", "static")
class TopDownOracle(ScriptOracle):
    def script(self, tree: PhraseTree) -> Iterator[Step]:
        agenda = [(top_node(tree), False)]
        while agenda:
            node, opened = agenda.pop()
            if opened or not node.children:
                yield REDUCE if opened else SHIFT, 0, {"function": node.function}
            else:
                yield NT, 0, {"category": node.label}
                agenda += [(node, True), *((child, False) for child in reversed(node.children))]


@dataclass
class NestedBrackets(GoldBrackets):
    widest: int
    """W: the most brackets that start, go on or end at any one place."""


@register("top_down", "dynamic")
class TopDownDynamicOracle(BracketOracle):
    preference = (REDUCE, NT, SHIFT, IDLE)

    def gold(self, trees: Sequence[PhraseTree], device: torch.device) -> NestedBrackets:
        gold = super().gold(trees, device)
        places = range(max(map(len, trees)) + 1)
        around = [((gold.start <= j) & (j <= gold.end)).sum(1) for j in places]
        return NestedBrackets(**vars(gold), widest=max(int(torch.stack(around).max()), 1))

    def costs(self, state: TopDownState, gold: NestedBrackets) -> Tensor:  # type: ignore[override]
        match = _Match(state, gold)
        # Each phrase built so far counts as wrong, so matching it gains 2. A new right one gains 1.
        stays, closes = 2 * match.staying[:, -1], 2 * match.closing[:, -1]
        opens = torch.maximum(match.opening().amax(1), stays - 1)
        return -torch.stack([stays, opens, stays, closes + match.upcoming.sum(1)], 1)

    def labels(self, state: TopDownState, gold: NestedBrackets, action: Action) -> Tensor:  # type: ignore[override]
        match = _Match(state, gold)
        # The first bracket is a filler, so finding none gives NONE.
        new = pick(match.numbers, match.opening().argmax(1)) * match.upcoming.any(1)
        s0 = pick(state.nodes, state.stack.peek())
        below = (state.chain == s0[:, CLASS, None]).sum(1, keepdim=True)
        closed = (gold.start == s0[:, FIRST, None] - 1) & (gold.end == match.place)
        closed &= (gold.category == s0[:, CLASS, None]) & (gold.repeat == below)
        of_word = pick(gold.leaves, match.place[:, 0])[:, 3]
        of_phrase = pick(gold.function, first_true(closed))
        wanted = {
            "category": pick(gold.category, new),
            "function": torch.where(action.kind == SHIFT, of_word, of_phrase),
        }
        labels = torch.stack([wanted[field] for field in self.system.fields], 1)
        return torch.where(self.system.takes(action.kind), labels, NONE)


class _Match:
    """The open phrases, and the closed ones that s0 spans, aligned with the gold brackets."""

    def __init__(self, state: TopDownState, gold: NestedBrackets) -> None:
        j = self.place = (state.lengths - state.buffer.size)[:, None]
        around = (gold.start <= j) & (j <= gold.end)
        order = gold.start * gold.start.shape[1] - columns(gold.start)
        self.numbers = order.masked_fill(~around, 1 << 40).topk(gold.widest, largest=False).indices
        """[B, W] the gold brackets around j in the order in which they open, then any others."""
        start = torch.where(around, gold.start, NONE).gather(1, self.numbers)
        end, category = gold.end.gather(1, self.numbers), gold.category.gather(1, self.numbers)
        self.upcoming = start == j
        """[B, W] those that start at j."""

        def fitting(starts: Tensor, classes: Tensor) -> Tensor:
            """[B, P, W] whether each phrase has the start and the category of each bracket."""
            alike = (starts[:, :, None] == start[:, None]) & (
                classes[:, :, None] == category[:, None]
            )
            return alike & (classes != NONE)[:, :, None]

        phrases = pick(state.nodes, state.stack.contents(state.reach))
        fits = fitting(phrases[:, :, FIRST] - 1, phrases[:, :, CLASS])
        fits[:, 0] &= end == state.lengths[:, None]  # The outermost phrase closes last.
        is_top = columns(fits) == state.stack.size[:, None] - 1
        ends_now = (end == j)[:, None]
        top_start = pick(state.nodes[:, :, FIRST], state.stack.peek())[:, None] - 1
        closed = fitting(top_start, state.chain) & ends_now
        cases = fits & ~ends_now, fits & (ends_now | ~is_top[:, :, None])
        common = _common(torch.cat([torch.cat([case, closed], 1) for case in cases]))
        self.staying, self.closing = common.chunk(2)
        """[B, W + 1] the phrases that match among the first 0 to W brackets, if s0 goes on past j,
        and if it closes at j."""

    def opening(self) -> Tensor:
        """[B, W] the gain if NT opens each upcoming bracket, and then those inside it."""
        inside = self.upcoming.flip(1).cumsum(1).flip(1)
        return torch.where(self.upcoming, 2 * self.staying[:, :-1] + inside, NONE)


def _common(matches: Tensor) -> Tensor:
    """[B, W + 1] the longest common subsequence with each prefix, from matches [B, P, W]."""
    lengths = matches.new_zeros(len(matches), matches.shape[2] + 1, dtype=torch.int16)
    for row in matches.unbind(1):
        lengths[:, 1:] = torch.maximum(lengths[:, 1:], (lengths[:, :-1] + row).cummax(1).values)
    return lengths.long()
