"""A system and a scorer under a constraint. Any search runs on them as on the plain ones.

The given arcs or brackets are part of the state, so a beam reorders them with the rest. A choice
that the constraint forbids scores minus infinity, and the other choices keep their scores. A
hypothesis therefore pays for each improbable action that it is forced into, and a beam prefers the
hypotheses that reach the given structure by probable actions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from parsers.constraints.base import TransitionConstraint
from parsers.scorers.base import Memory, Scorer
from systems.base import Action, State, View
from systems.tensors import NONE, Rows, Stack, best_column


@dataclass
class ConstrainedState(Rows):
    plain: State
    given: Rows

    @property
    def lengths(self) -> Tensor:
        return self.plain.lengths

    @property
    def stack(self) -> Stack:
        return self.plain.stack

    @property
    def reach(self) -> int:
        return self.plain.reach

    @reach.setter
    def reach(self, reach: int) -> None:
        self.plain.reach = reach

    def brief(self, rows: Tensor) -> "ConstrainedState":
        return ConstrainedState(self.plain.brief(rows), self.given.select(rows))


@dataclass
class ConstrainedView(View):
    permitted: Tensor
    """[B, M] the legal moves that the constraint permits."""


@dataclass
class ConstrainedAction(Action):
    label_set: Tensor
    """[B] see `TransitionConstraint.label_set`."""


class ConstrainedSystem:
    """A system whose states carry the constraint. Other attributes come from the plain system."""

    def __init__(self, constraint: TransitionConstraint[Any]) -> None:
        self.constraint, self.plain = constraint, constraint.system

    def __getattr__(self, name: str) -> Any:
        return getattr(self.plain, name)

    def initial(
        self, sentences: Sequence[Any], device: torch.device | str = "cpu"
    ) -> ConstrainedState:
        return ConstrainedState(
            self.plain.initial(sentences, device), self.constraint.given(sentences, device)
        )

    def legal(self, state: ConstrainedState) -> Tensor:
        return self.constraint.permitted(state.plain, state.given, self.plain.legal(state.plain))

    def view(self, state: ConstrainedState, stacks: bool = False) -> ConstrainedView:
        view = self.plain.view(state.plain, stacks)
        permitted = self.constraint.permitted(state.plain, state.given, view.legal)
        return ConstrainedView(**vars(view), permitted=permitted)

    def action(self, state: ConstrainedState, move: Tensor) -> ConstrainedAction:
        action = self.plain.action(state.plain, move)
        return ConstrainedAction(
            **vars(action), label_set=self.constraint.label_set(state.plain, state.given, action)
        )

    def apply(self, state: ConstrainedState, action: Action) -> None:
        self.constraint.follow(state.plain, state.given, action)
        self.plain.apply(state.plain, action)

    def finished(self, state: ConstrainedState) -> Any:
        return self.plain.finished(state.plain)

    def narrow(self, state: ConstrainedState, steps: int) -> None:
        self.plain.narrow(state.plain, steps)

    def trees(self, state: ConstrainedState, sentences: Sequence[Any]) -> Any:
        return self.plain.trees(state.plain, sentences)


class ConstrainedScorer:
    """A scorer that masks the forbidden choices. Other attributes come from the plain scorer."""

    def __init__(self, scorer: Scorer, constraint: TransitionConstraint[Any]) -> None:
        self.plain, self.system = scorer, ConstrainedSystem(constraint)
        self._members = [
            constraint.label_sets.table(scorer.allowed.device, f) for f in constraint.system.fields
        ]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.plain, name)

    def move_logits(self, memory: Memory, summary: Tensor, view: ConstrainedView) -> Tensor:
        return self.plain.move_logits(memory, summary, view).where(view.permitted, -torch.inf)

    def move_scores(self, memory: Memory, summary: Tensor, view: ConstrainedView) -> Tensor:
        return self.plain.move_scores(memory, summary, view).where(view.permitted, -torch.inf)

    def label_logits(
        self, memory: Memory, summary: Tensor, action: ConstrainedAction
    ) -> list[Tensor]:
        """Log-probabilities, masked by the label set unless that leaves no allowed label."""
        logits = self.plain.label_logits(memory, summary, action)
        members = (table[action.label_set] for table in self._members)
        narrowed = []
        for scores, meets in zip(map(self.plain.normalize, logits), members, strict=True):
            possible = (meets & scores.isfinite()).any(1, keepdim=True)
            narrowed.append(scores.masked_fill(possible & ~meets, -torch.inf))
        return narrowed

    def normalize(self, logits: Tensor) -> Tensor:
        return logits

    def best_labels(self, memory: Memory, summary: Tensor, action: ConstrainedAction) -> Tensor:
        best = torch.stack(list(map(best_column, self.label_logits(memory, summary, action))), 1)
        return best.where(self.system.takes(action.kind), NONE)
