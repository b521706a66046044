"""Arc-standard, with and without SWAP. Every projective tree with the given arcs stays open.

A word is *tied* while it has a pending arc. The tied words are sorted, as by the eager oracle, into
an order in which no given arcs cross: that of the sentence, if it will do. The others are free.

SHIFT       if the next tied word can go on the stack, and LEFT-ARC would not be a pending arc
LEFT-ARC    if s1 has no pending dependent, and is given no head but s0
RIGHT-ARC   if s0 has no pending dependent, and is given no head but s1
SWAP        if s0 or s1 is not tied. It is the only move while s0 is out of order

Once both ends of a pending arc are on the stack, all that goes on top must become a descendant of
the upper end. So each word has a *floor*, the highest place for such an end that it can go over.

Without SWAP this loses no tree. With it, it loses some in which an arc that is not given crosses
one that is.
"""

from torch import Tensor

from parsers.constraints.base import CONSTRAINTS
from parsers.constraints.dependency.base import ArcConstraint, GivenArcs
from parsers.constraints.dependency.heads import completed, conflict
from systems.dependency.base import ArcState
from systems.dependency.swap import SWAP
from systems.tensors import pick
from treebanks.dependency import PartialTree, projective_order


@CONSTRAINTS.register("swap")
class SwapConstraint(ArcConstraint):
    def notes(self, tree: PartialTree) -> list[tuple[int, int]]:
        """Each word's place in the order, and its floor."""
        words = range(len(tree) + 1)
        places = projective_order(completed(tree.heads)) if conflict(tree.heads) else words
        heads, floors = [None, *tree.heads], [len(tree) for _ in words]
        for word, head in enumerate(heads):
            if head is not None:
                floors[head] = min(floors[head], places[word] - 1)
        for word in sorted(words, key=places.__getitem__, reverse=True):
            if (head := heads[word]) is not None:
                limit = places[head] if places[head] < places[word] else floors[head]
                floors[word] = min(floors[word], limit)
        return list(zip(places, floors, strict=True))

    def permits(self, state: ArcState, given: GivenArcs) -> list[Tensor]:
        s0, s1 = state.stack.top(2).unbind(1)
        places, floors = given.notes.unbind(2)
        pending, complete = given.pending(state), given.missing(state) == 0
        tied, stacked = pending | ~complete, given.members(state.stack)
        left = pick(complete, s1) & given.allows(s0, s1)
        right = pick(complete, s0) & given.allows(s1, s0)

        next_place, next_word = places.where(tied & ~stacked, places.shape[1]).min(1)
        ends = places.maximum(pick(places, given.heads))
        upper_end = (ends * (pending & (ends < next_place[:, None]))).amax(1)
        shift = ~pick(tied, state.buffer.peek()) | (pick(floors, next_word) >= upper_end)
        shift &= ~(left & given.has_arc(s0, s1))

        sinks = pick(tied, s0) & (pick(places, s0) < (places * (tied & stacked)).amax(1))
        swap = sinks | ~pick(tied, s0) | ~pick(tied, s1)
        return [shift & ~sinks, left & ~sinks, right & ~sinks, swap]

    def taught(self, permitted: Tensor) -> Tensor:
        """Teach SWAP only if nothing else is permitted, since a permitted SWAP is seldom right."""
        taught = permitted.clone()
        taught[:, SWAP:] &= ~permitted[:, :SWAP].any(1, keepdim=True)
        return taught


@CONSTRAINTS.register("arc_standard")
class ArcStandardConstraint(SwapConstraint):
    def permits(self, state: ArcState, given: GivenArcs) -> list[Tensor]:
        return super().permits(state, given)[:-1]
