"""Arc-hybrid. Every tree with the given arcs stays open.

SHIFT       if b has no pending arc with the stack, but for one from s0
LEFT-ARC    if s0 has no pending dependent, and is given no head but b
RIGHT-ARC   if s0 has no pending dependent, and is given no head but s1

With a single root, a given root is pushed only onto an empty stack.
"""

from torch import Tensor

from parsers.constraints.base import CONSTRAINTS
from parsers.constraints.dependency.base import ArcConstraint, GivenArcs
from systems.dependency.base import ArcState
from systems.tensors import ROOT, columns, pick


@CONSTRAINTS.register("arc_hybrid")
class ArcHybridConstraint(ArcConstraint):
    def permits(self, state: ArcState, given: GivenArcs) -> list[Tensor]:
        s0, s1 = state.stack.top(2).unbind(1)
        b, pending = state.buffer.peek(), given.pending(state)
        b_head = pick(given.heads, b)
        shift = ~(given.dependents(b) & pending & (columns(pending) < b[:, None])).any(1)
        shift &= (b_head <= ROOT) | (b_head >= s0)
        if self.system.single_root:
            shift &= (b_head != ROOT) | (state.stack.size == 0)
        complete = ~(given.dependents(s0) & pending).any(1)
        return [shift, complete & given.allows(b, s0), complete & given.allows(s1, s0)]
