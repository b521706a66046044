"""The interface of a training objective, and scoring a trace in one pass."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

from parsers.compiling.base import FastSearch
from parsers.model.network import Model
from parsers.scorers.base import Memory, Scorer
from parsers.search.greedy import Greedy
from parsers.training.data.examples import Batch
from systems.unroll import Trace, unroll_to_trace
from treebanks.registry import Registry


@dataclass
class Loss:
    total: Tensor
    """Summed over the batch."""
    counts: dict[str, Tensor] = field(default_factory=dict)
    """Events to report as a share of the sentences. They stay on the device until logged."""
    parts: dict[str, Tensor] = field(default_factory=dict)
    """The terms of the total by name, if it has several."""


class Objective(ABC):
    lookahead = 1
    """How many updates' batches `prepare` is given at once."""
    like_lengths = False
    """Whether their sentences should all be of like length, so that little is padded."""
    makes_traces = False
    """Whether `prepare` gives every batch a trace, so that the gold derivations are not needed."""
    compiled: FastSearch | None = None
    """For its rollouts or beams, if they are to be compiled or replayed where they can be."""

    def prepare(self, model: Model, batches: Sequence[Batch], progress: float) -> None:  # noqa: B027
        """Change the coming batches' traces. `progress` is the budget's spent share."""

    def encode(self, model: Model, batch: Batch) -> Tensor:
        return model.encode_batch(batch.trees).float()

    @abstractmethod
    def __call__(self, scorer: Scorer, memory: Memory, batch: Batch) -> Loss: ...


OBJECTIVES: Registry[Objective] = Registry("objective")


class ScoredTrace:
    """The scorer's opinion of every step of a trace. `memory` has a row for each derivation."""

    def __init__(
        self, scorer: Scorer, memory: Memory, trace: Trace, summary: Tensor | None = None
    ) -> None:
        self.scorer, self.trace, self.steps = scorer, trace, trace.steps
        self.summary = scorer.whole(memory, trace) if summary is None else summary
        self.memory = memory.brief(trace.owners())

    def _labels(self, local: bool) -> Tensor:
        lesson, wanted = self.steps.lesson, self.steps.wanted_labels
        return self.scorer.label_scores(self.memory, self.summary, lesson, wanted, local)

    def local_loss(self) -> Tensor:
        """The negative log-probability of the wanted moves, taken together, and of their labels."""
        moves = self.scorer.move_logits(self.memory, self.summary, self.steps.view).log_softmax(1)
        wanted = torch.where(self.steps.wanted, moves, -torch.inf).logsumexp(1)
        return -(wanted + self._labels(local=True)).sum()

    def step_scores(self) -> Tensor:
        """[steps] what each action adds to its derivation's score in a beam."""
        moves = self.scorer.move_scores(self.memory, self.summary, self.steps.view)
        taken = self.scorer.system.move(self.steps.action.kind, self.steps.action.position)
        return moves.gather(1, taken[:, None])[:, 0] + self._labels(local=False)

    def totals(self) -> Tensor:
        """[derivations]"""
        scores = self.step_scores()
        return scores.new_zeros(len(self.trace.lengths)).index_add(0, self.trace.owners(), scores)


@torch.no_grad()
def roll_out(
    model: Model,
    batches: Sequence[Batch],
    make_policy: Callable[[Memory, list[Any]], Greedy],
    compiled: Callable[[Memory, list[Any]], Trace | None] | None = None,
) -> None:
    """Replace each batch's trace by the derivations that a policy takes for its trees.

    `compiled` is tried first. It gives the same derivations faster, or else None.
    """
    trees = [tree for batch in batches for tree in batch.trees]
    # The encoder keeps its dropout: without it, the model makes few mistakes on trees it knows.
    memory = model.scorer.start(model.encode(trees), trees)
    device = memory.lengths.device
    with without_dropout(model.scorer), torch.autocast(device.type, enabled=False):
        trace = compiled(memory, trees) if compiled else None
        if trace is None:
            policy = make_policy(memory, trees)
            trace = unroll_to_trace(policy.system, policy.system.initial(trees, device), policy)
    rows = torch.arange(len(trees), device=device).split([len(batch.trees) for batch in batches])
    for batch, some in zip(batches, rows, strict=True):
        batch.trace = trace.take(some)


@contextmanager
def without_dropout(module: nn.Module) -> Iterator[None]:
    """Not `eval()`, under which cuDNN would refuse the gradient of an LSTM."""
    active = [each for each in module.modules() if isinstance(each, nn.Dropout) and each.training]
    for each in active:
        each.eval()
    try:
        yield
    finally:
        for each in active:
            each.train()
