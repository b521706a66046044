"""Covington's system. Every tree with the given arcs stays open.

A *fragment* is a set of words that the given and the built arcs connect. Its *top* has no head.

SHIFT       if j has no pending arc with λ1
NO-ARC      if j has no pending arc with i
LEFT-ARC    if it is pending, or i is the top of another fragment than j's
RIGHT-ARC   if it is pending, or j is the top of another fragment than i's

With a single root, the comparisons that are left must still be able to join all fragments.
The projective variant is arc-eager with a REDUCE that the next SHIFT undoes.
"""

from torch import Tensor

from parsers.constraints.base import CONSTRAINTS
from parsers.constraints.dependency.arc_eager import ArcEagerConstraint
from parsers.constraints.dependency.base import GivenArcs
from parsers.constraints.dependency.heads import ancestors
from systems.base import Action
from systems.dependency.base import ArcState
from systems.tensors import NONE, ROOT, columns, pick
from treebanks.dependency import PartialTree


@CONSTRAINTS.register("covington")
class CovingtonConstraint(ArcEagerConstraint):
    def notes(self, tree: PartialTree) -> list[int]:
        """The top of each word's fragment, which `follow` keeps up to date."""
        if self.system.projective:
            return super().notes(tree)
        return [NONE, *(ancestors(tree.heads, word + 1)[-1] for word in range(len(tree)))]

    def follow(self, state: ArcState, given: GivenArcs, action: Action) -> None:
        if not self.system.projective:
            given.notes = _joined(given.notes, action.head, action.dependent)

    def permits(self, state: ArcState, given: GivenArcs) -> list[Tensor]:
        i, j = state.stack.peek(), state.buffer.peek()
        if self.system.projective:
            shift, reduce, left, right = super().permits(state, given)
            shift |= pick(state.heads, j) != NONE
            return [shift, shift | (reduce & (pick(state.heads, i) != NONE)), left, right]
        tops, size, j_head = given.notes, state.stack.size, pick(given.heads, j)
        shift = ~(given.dependents(j) & (columns(tops) <= i[:, None])).any(1)
        shift &= (j_head <= ROOT) | (j_head > i)
        to_i, to_j = given.has_arc(j, i), given.has_arc(i, j)
        apart = pick(tops, i) != pick(tops, j)
        no_arc, left, right = ~(to_i | to_j), apart & given.allows(j, i), apart & given.allows(i, j)
        if self.system.single_root:
            shift &= _joinable(given, tops, size * 0, j)
            no_arc &= _joinable(given, tops, size - 1, j)
            left &= _joinable(given, _joined(tops, j, i), size - 1, j) | (j == ROOT)
            right &= _joinable(given, _joined(tops, i, j), size - 1, j)
        return [shift, no_arc, left | to_i, right | to_j]


def _joined(tops: Tensor, head: Tensor, dependent: Tensor) -> Tensor:
    """The tops after an arc is built. A given arc changes nothing: its ends share a top."""
    return pick(tops, head)[:, None].where(tops == dependent[:, None], tops)


def _joinable(given: GivenArcs, tops: Tensor, i: Tensor, j: Tensor) -> Tensor:
    """Whether all fragments can become one, when j is still to be compared with 1 to i."""
    words, i, j = columns(tops), i[:, None], j[:, None]
    root = (words * (given.heads == ROOT)).amax(1, keepdim=True)
    may_be_last = (tops != NONE) & ((tops == root) | (root == 0))
    # A word after j can take every top, if its own fragment is the root's or can join that.
    later = (words > j) & (tops != NONE)
    at_leisure = (later & (may_be_last | (tops > j))).any(1)
    # Otherwise all must go through j. A top that j has passed needs a later word, or is the root.
    passed = (tops > i) & (tops < j)
    stranded = (passed & (tops == words)).sum(1, keepdim=True)
    rescued = (later & ~passed).any(1, keepdim=True)
    may_be_last &= (stranded == 0) | rescued | ((stranded == 1) & passed)
    j_is_top = pick(tops, j) == j
    return at_leisure | (may_be_last & ((words == j) | (j_is_top & (words <= i)))).any(1)
