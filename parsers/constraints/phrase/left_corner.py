"""Left-corner parsing. A phrase closes when LEFTCORNER, ATTACH or FINISH takes it as a child.

So those are judged by what is unmet once s0 has closed. Where a bracket ends, no word can follow as
a head, and so no phrase is left without one. SHIFT takes the word's tag, if that is given.
"""

from torch import Tensor

from parsers.constraints.base import CONSTRAINTS
from parsers.constraints.phrase.base import BracketConstraint, GivenBrackets
from systems.base import Action
from systems.phrase.base import CLASS, FIRST, HEADED, LEAF, STATUS
from systems.phrase.empty_elements import InsertingState
from systems.phrase.left_corner import LEFTCORNER, LEFTCORNER_H, SHIFT
from systems.tensors import NONE, by_kind, pick


@CONSTRAINTS.register("left_corner")
class LeftCornerConstraint(BracketConstraint):
    def permits(self, state: InsertingState, given: GivenBrackets) -> list[Tensor]:
        s0, s1 = pick(state.nodes, state.stack.top(2)).unbind(1)
        closed, slack = self._closed(state, given), given.slack(state)
        at_end, is_leaf = given.ends(state).any(1), s0[:, STATUS] == LEAF
        is_due = closed.due(s0[:, FIRST]) != NONE
        # Where s0 could take another word instead, opening a phrase over it is a luxury.
        must_open = (is_due | (state.stack.size == 1)) & (is_leaf | at_end)
        opens = must_open | (slack >= 1)
        joins = ~is_due | (s1[:, FIRST] == NONE)
        word_can_follow = ~closed.ends(state).any(1)
        return [
            ~at_end,
            slack >= 2,
            opens,
            opens & word_can_follow,
            joins,
            joins & (word_can_follow | (s1[:, STATUS] == HEADED)),
            ~is_due,
        ]

    def label_set(self, state: InsertingState, given: GivenBrackets, action: Action) -> Tensor:
        first = pick(state.nodes[:, :, FIRST], state.stack.peek())
        label = self.label_set_over(state, self._closed(state, given), first)
        tag = pick(given.tags, state.buffer.peek())
        return by_kind(action.kind, {SHIFT: tag, LEFTCORNER_H: label, LEFTCORNER: label})

    def follow(self, state: InsertingState, given: GivenBrackets, action: Action) -> None:
        closes = action.kind >= LEFTCORNER_H
        self.make_room(state, action.head, closes & (self.label_set(state, given, action) != NONE))
        given.firsts = self._closed(state, given).firsts.where(closes[:, None], given.firsts)

    def _closed(self, state: InsertingState, given: GivenBrackets) -> GivenBrackets:
        s0 = pick(state.nodes, state.stack.peek())
        met = self.met(state, given, s0[:, FIRST], s0[:, CLASS])
        return given.without(met.where(s0[:, STATUS] != LEAF, NONE))
