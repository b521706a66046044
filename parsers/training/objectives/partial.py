"""Learning from partial trees, by the search that keeps their arcs (Nivre et al. 2014).

The model parses the sentence under its arcs, and at each step all moves that keep them count as
right. Where that is every legal move, the step teaches nothing. Only given labels are taught.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from parsers.constraints.base import TransitionConstraint, rule_for
from parsers.constraints.wrappers import ConstrainedScorer, ConstrainedState
from parsers.model.network import Model
from parsers.scorers.base import Memory, Scorer
from parsers.search.greedy import Greedy
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import Loss, Objective, without_dropout
from parsers.training.objectives.local import Local
from systems.base import Action
from systems.tensors import NONE, padded, pick
from systems.unroll import Steps, unroll_to_trace
from treebanks.dependency import PartialTree


class PartialAnnotationLoss(Objective):
    """Another objective for the batches of whole trees, and the local one for the others.

    As in `DynamicOracleLoss`, the rollouts for the next `lookahead` updates are made together.
    """

    def __init__(self, whole: Objective, lookahead: int) -> None:
        self.whole, self.partial = whole, Local()
        self.lookahead = lookahead if isinstance(whole, Local) else whole.lookahead

    def _objective(self, batch: Batch) -> Objective:
        return self.partial if isinstance(batch.trees[0], PartialTree) else self.whole

    def prepare(self, model: Model, batches: Sequence[Batch], progress: float) -> None:
        if whole := [batch for batch in batches if self._objective(batch) is self.whole]:
            self.whole.prepare(model, whole, progress)
        if partial := [batch for batch in batches if self._objective(batch) is self.partial]:
            _roll_out(model, partial)

    def encode(self, model: Model, batch: Batch) -> Tensor:
        return self._objective(batch).encode(model, batch)

    def __call__(self, scorer: Scorer, memory: Memory, batch: Batch) -> Loss:
        return self._objective(batch)(scorer, memory, batch)


@torch.no_grad()
def _roll_out(model: Model, batches: Sequence[Batch]) -> None:
    trees = [tree for batch in batches for tree in batch.trees]
    memory = model.scorer.start(model.encode(trees), trees)
    device = memory.lengths.device
    with without_dropout(model.scorer), torch.autocast(device.type, enabled=False):
        rule = rule_for(model.system, "learn from partial trees")
        policy = _KeepArcs(model.scorer, rule, memory, trees)
        trace = unroll_to_trace(policy.system, policy.system.initial(trees, device), policy)
    rows = torch.arange(len(trees), device=device).split([len(batch.trees) for batch in batches])
    for batch, some in zip(batches, rows, strict=True):
        batch.trace = trace.take(some)


class _KeepArcs(Greedy):
    def __init__(
        self,
        scorer: Scorer,
        rule: TransitionConstraint[Any],
        memory: Memory,
        trees: Sequence[PartialTree],
    ) -> None:
        ruled: Any = ConstrainedScorer(scorer, rule)
        super().__init__(ruled, memory)
        self.rule = rule
        numbers = scorer.system.label_numbers["label"]
        labels = [[NONE, *(numbers.get(label, NONE) for label in tree.deprels)] for tree in trees]
        self.labels = padded(labels, max(map(len, trees)) + 2, memory.lengths.device)

    def act(self, state: ConstrainedState) -> Action:  # type: ignore[override]
        scorer: Any = self.scorer
        view = self.rule.system.view(state.plain, scorer.reads_stacks)
        summary = scorer.step(self.memory, view, self.previous)
        right = self.rule.taught(self.rule.permitted(state.plain, state.given, view.legal))
        logits = scorer.plain.move_logits(self.memory, summary, view)
        action = scorer.system.action(state, logits.where(right, -torch.inf).argmax(1))
        action.labels = scorer.best_labels(self.memory, summary, action)
        self.previous = action
        self.record(Steps(view, action, right, pick(self.labels, action.dependent)[:, None]))
        return action

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.labels = self.labels[rows]
