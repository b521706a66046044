"""In-order parsing. SHIFT, E-SHIFT and REDUCE have the complete item join the open phrase."""

from torch import Tensor

from parsers.constraints.base import CONSTRAINTS
from parsers.constraints.phrase.base import BracketConstraint, GivenBrackets
from systems.base import Action
from systems.phrase.base import CLASS, FIRST
from systems.phrase.in_order import PROJECT, REDUCE, InOrderState
from systems.tensors import NONE, pick


@CONSTRAINTS.register("in_order")
class InOrderConstraint(BracketConstraint):
    def permits(self, state: InOrderState, given: GivenBrackets) -> list[Tensor]:
        first, parent_first, _ = _near(state)
        ends, slack = given.ends(state), given.slack(state)
        is_due = given.due(first) != NONE
        joins = ~is_due | (parent_first == NONE)
        # What closes early must leave the means to open another phrase over it.
        due = given.due(parent_first.where(parent_first != NONE, first))
        outermost = (state.stack.size + state.projected == 2) & (state.buffer.size > 0)
        early = ((due != NONE) | outermost) & ~pick(ends, due)
        room = ~state.projected | self.system.may_open(state, state.stack.peek())
        alone = (state.stack.size == 1) & ((state.buffer.size > 0) | (slack >= 0))
        return [
            joins & ~ends.any(1),
            joins & (slack >= 2),
            is_due | alone | (slack >= 1),
            joins & (~early | (room & (slack >= 1))),
            ~is_due,
        ]

    def label_set(self, state: InOrderState, given: GivenBrackets, action: Action) -> Tensor:
        return self.label_set_over(state, given, _near(state)[0]).where(
            action.kind == PROJECT, NONE
        )

    def follow(self, state: InOrderState, given: GivenBrackets, action: Action) -> None:
        self.make_room(state, action.head, self.label_set(state, given, action) != NONE)
        first, parent_first, category = _near(state)
        met = self.met(state, given, parent_first.where(parent_first != NONE, first), category)
        given.firsts = given.without(met.where(action.kind == REDUCE, NONE)).firsts


def _near(state: InOrderState) -> tuple[Tensor, Tensor, Tensor]:
    """The first words of the complete item and of the open phrase, and the latter's category."""
    item, parent = pick(state.nodes, state.complete), pick(state.nodes, state.open_phrases(1)[:, 0])
    return item[:, FIRST], parent[:, FIRST], parent[:, CLASS]
