"""Learning from partial trees, by the search that keeps their arcs (Nivre et al. 2014).

The model parses the sentence under its arcs, and at each step all moves that keep them count as
right. Where that is every legal move, the step teaches nothing. Only given labels are taught.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from parsers.constraints.base import TransitionConstraint, constraint_for
from parsers.constraints.wrappers import ConstrainedScorer, ConstrainedState
from parsers.model.network import Model
from parsers.scorers.base import Memory, Scorer
from parsers.search.greedy import Greedy
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import Loss, Objective, roll_out
from parsers.training.objectives.local import Local
from systems.base import Action
from systems.tensors import NONE, padded, pick
from systems.unroll import Steps
from treebanks.dependency import PartialTree


class PartialAnnotationLoss(Objective):
    """Another objective for the batches of whole trees, and the local one for the others.

    As in `DynamicOracleLoss`, the rollouts for the next `lookahead` updates are made together.
    """

    def __init__(self, whole: Objective, lookahead: int) -> None:
        self.whole, self.partial = whole, Local()
        self.lookahead = lookahead if isinstance(whole, Local) else whole.lookahead
        self.like_lengths = whole.like_lengths

    def _objective(self, batch: Batch) -> Objective:
        return self.partial if isinstance(batch.trees[0], PartialTree) else self.whole

    def prepare(self, model: Model, batches: Sequence[Batch], progress: float) -> None:
        if whole := [batch for batch in batches if self._objective(batch) is self.whole]:
            self.whole.prepare(model, whole, progress)
        if partial := [batch for batch in batches if self._objective(batch) is self.partial]:
            constraint = constraint_for(model.system, "learn from partial trees")
            roll_out(
                model,
                partial,
                lambda memory, trees: _KeepArcs(model.scorer, constraint, memory, trees),
            )

    def encode(self, model: Model, batch: Batch) -> Tensor:
        return self._objective(batch).encode(model, batch)

    def __call__(self, scorer: Scorer, memory: Memory, batch: Batch) -> Loss:
        return self._objective(batch)(scorer, memory, batch)


class _KeepArcs(Greedy):
    def __init__(
        self,
        scorer: Scorer,
        constraint: TransitionConstraint[Any],
        memory: Memory,
        trees: Sequence[PartialTree],
    ) -> None:
        constrained: Any = ConstrainedScorer(scorer, constraint)
        super().__init__(constrained, memory)
        self.constraint = constraint
        numbers = scorer.system.label_numbers["label"]
        labels = [[NONE, *(numbers.get(label, NONE) for label in tree.deprels)] for tree in trees]
        self.labels = padded(labels, max(map(len, trees)) + 2, memory.lengths.device)

    def act(self, state: ConstrainedState) -> Action:  # type: ignore[override]
        scorer: Any = self.scorer
        view = self.constraint.system.view(state.plain, scorer.reads_stacks)
        summary = scorer.step(self.memory, view, self.previous)
        right = self.constraint.taught(
            self.constraint.permitted(state.plain, state.given, view.legal)
        )
        logits = scorer.plain.move_logits(self.memory, summary, view)
        action = scorer.system.action(state, logits.where(right, -torch.inf).argmax(1))
        action.labels = scorer.best_labels(self.memory, summary, action)
        self.previous = action
        self.record(Steps(view, action, right, pick(self.labels, action.dependent)[:, None]))
        return action

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.labels = self.labels[rows]
