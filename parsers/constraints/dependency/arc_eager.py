"""Arc-eager, after Nivre, Goldberg and McDonald (2014). Every tree with the given arcs stays open.

SHIFT       if b has no pending arc with the stack
REDUCE      if s0 has no pending dependent
LEFT-ARC    if s0 has no pending dependent, and is given no head but b
RIGHT-ARC   if b has no pending dependent on the stack, and is given no head but s0

Their preconditions allow several roots. With a single one, a word that is given the last word as a
descendant is pushed only as the last word is, and a given root only onto an empty stack.
"""

from torch import Tensor

from parsers.constraints.base import CONSTRAINTS
from parsers.constraints.dependency.base import ArcConstraint, GivenArcs
from parsers.constraints.dependency.heads import ancestors
from systems.dependency.base import ArcState
from systems.tensors import NONE, ROOT, columns, pick
from treebanks.dependency import PartialTree


@CONSTRAINTS.register("arc_eager")
class ArcEagerConstraint(ArcConstraint):
    def notes(self, tree: PartialTree) -> list[int]:
        """Whether the word is the last one, or above it."""
        above_last = set(ancestors(tree.heads, len(tree)))
        return [word in above_last for word in range(len(tree) + 1)]

    def permits(self, state: ArcState, given: GivenArcs) -> list[Tensor]:
        s0, b = state.stack.peek(), state.buffer.peek()
        words, b_head = columns(given.heads), pick(given.heads, b)
        before_b = (words > ROOT) & (words < b[:, None])
        # The heads that wait, from s0 up to b. Only Covington's system has any between the two.
        waiting = given.heads.where(given.pending(state) & (given.heads < b[:, None]), NONE)
        last_waiting = waiting.amax(1)
        b_is_ready = ~(given.dependents(b) & given.pending(state) & before_b).any(1)
        shift = b_is_ready & ((b_head <= ROOT) | (b_head > b))
        right = b_is_ready & given.allows(s0, b) & (last_waiting <= s0)
        if self.system.single_root:
            headless = ((state.heads == NONE) & before_b).sum(1)
            ends = pick(given.notes, b) == 1
            shift &= ~(ends | (b_head == ROOT)) | (headless == 0)
            right &= ~ends | (headless == 1)
        reduce = last_waiting < s0
        return [shift, reduce, reduce & given.allows(b, s0), right]
