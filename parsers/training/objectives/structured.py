"""Objectives that train a model for beam search.

The beam runs without gradients. Each objective then picks a decision, and rivals from the beam at
that decision, which are replayed and scored again beside gold. Shapes are those of `BeamHistory`.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import torch
from torch import Tensor

from oracles.base import DynamicOracle
from parsers.model.network import Model
from parsers.runtime.options import require
from parsers.scorers.base import Memory, Scorer
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import (
    OBJECTIVES,
    Loss,
    Objective,
    ScoredTrace,
    without_dropout,
)
from parsers.training.objectives.beam_history import BeamHistory, search_beside_gold
from parsers.training.objectives.beam_oracles import BeamOracle, ByDerivation, ByOracle
from parsers.training.objectives.compiled_beam import BesideGold
from parsers.training.objectives.replay import replay
from systems.tensors import columns, pick
from systems.unroll import Trace

_TIE = 1e-3
"""A rival that tied with gold in the beam may seem this far behind when its sum is taken anew."""


@dataclass
class UpdateCandidates:
    """Gold and its rivals in one batch."""

    entered: Tensor
    """[S, K + 1] which places of the beam have a derivation in `trace`."""
    errors: Tensor
    """[S, K + 1]"""
    lost: Tensor
    """[S]"""
    trace: Trace | None
    summary: Tensor | None
    """Of the trace's steps, from a scorer with `fixed_summaries`."""
    gold_summary: Tensor | None
    """Likewise of the batch's own trace, for the local loss."""


class BeamObjective(Objective):
    """`local_weight` adds that much of the local loss, which keeps the scores calibrated.

    Gold must win by `margin` for each error of a rival. With a dynamic oracle, every derivation of
    the gold tree is gold and errors are counted; without one, a rival is simply wrong.

    A step costs much the same for thirty sentences as for three hundred, so the searches for the
    next `lookahead` updates are made together, with weights that are by then a few updates old.
    """

    oracle: DynamicOracle[Any] | None = None
    rollouts: Objective | None = None
    """With a dynamic oracle, this makes the traces for the local loss.

    A model that such an oracle has taught takes its own order of moves. The static derivation may
    be very unlikely under it, and a loss on that derivation would undo much of its training.
    """
    to_the_end = False
    """Whether it needs the search beyond the point where gold falls off, to gold's last step."""

    def __init__(
        self,
        beam: int,
        *,
        local_weight: float,
        margin: float,
        lookahead: int,
        like_lengths: bool,
    ) -> None:
        require(margin >= 0, "objective.margin", margin, "0 or more")
        require(lookahead >= 1, "objective.lookahead", lookahead, "1 or more")
        self.beam, self.local_weight = beam, local_weight
        self.margin, self.lookahead, self.like_lengths = margin, lookahead, like_lengths
        self._seeds: dict[int, int] = {}
        self._candidates: dict[int, UpdateCandidates] = {}

    @abstractmethod
    def rivals(self, history: BeamHistory) -> tuple[Tensor, Tensor]:
        """The decision [S] to learn from, and which hypotheses [S, K] are gold's rivals there."""

    def compare(self, gold: Tensor, rivals: Tensor) -> Tensor:
        """The loss [S], from gold's score and its rivals' [S, K], minus infinity for none."""
        lead = rivals.amax(1) - gold
        return torch.where(lead > -_TIE, lead, 0)

    @torch.no_grad()
    def prepare(self, model: Model, batches: Sequence[Batch], progress: float) -> None:
        if self.rollouts and self.local_weight:
            self.rollouts.compiled = self.compiled
            self.rollouts.prepare(model, batches, progress)
        if self.lookahead == 1:
            return
        keys = list(map(id, batches))
        self._seeds = dict(zip(keys, torch.randint(2**62, (len(keys),)).tolist(), strict=True))
        vectors = torch.cat([self.encode(model, batch) for batch in batches])
        memory = model.scorer.start(vectors, [tree for batch in batches for tree in batch.trees])
        with torch.autocast(vectors.device.type, enabled=False):
            self._candidates = dict(
                zip(keys, self._search(model.scorer, memory, batches), strict=True)
            )

    def encode(self, model: Model, batch: Batch) -> Tensor:
        """A rival wins under one draw of the encoder's dropout, so the update repeats that draw."""
        if id(batch) in self._seeds:
            torch.manual_seed(self._seeds[id(batch)])
        return super().encode(model, batch)

    def __call__(self, scorer: Scorer, memory: Memory, batch: Batch) -> Loss:
        candidates = (
            self._candidates.pop(id(batch), None) or self._search(scorer, memory, [batch])[0]
        )
        if candidates.trace:
            sentence, place = candidates.entered.nonzero().unbind(1)
            # With dropout, a prefix that gold and a rival share would not cancel.
            with without_dropout(scorer):
                rows = memory.select(sentence)
                totals = ScoredTrace(scorer, rows, candidates.trace, candidates.summary).totals()
            scores = totals.new_full(candidates.entered.shape, -torch.inf)
            scores = scores.index_put((sentence, place), totals) + self.margin * candidates.errors
            scores = scores[candidates.entered[:, -1]]
            total = self.compare(scores[:, -1], scores[:, :-1]).sum()
        else:  # Other processes may have an update, and would wait for this one's gradient.
            total = 0 * ScoredTrace(scorer, memory, batch.trace).totals().sum()
        parts = {"beam": total}
        if self.local_weight:
            gold = ScoredTrace(scorer, memory, batch.trace, candidates.gold_summary)
            parts["transitions"] = self.local_weight * gold.local_loss()
            total = total + parts["transitions"]
        return Loss(total, {"violation_rate": candidates.lost.sum()}, parts)

    def _search(
        self, scorer: Scorer, memory: Memory, batches: Sequence[Batch]
    ) -> list[UpdateCandidates]:
        trees, device = [tree for each in batches for tree in each.trees], memory.lengths.device
        gold = cache(lambda: Trace.concatenate([each.trace for each in batches]))
        oracle: BeamOracle
        if self.oracle:
            oracle = ByOracle(self.oracle, trees, device)
        else:
            oracle = ByDerivation(scorer.system, gold())
        search = self.beam, oracle, self.margin, self.to_the_end
        with without_dropout(scorer):
            history = None
            if self.compiled:
                history = BesideGold(scorer, *search).history(self.compiled, memory, trees)
            history = history or search_beside_gold(scorer, memory, trees, *search)
        last, rivals = self.rivals(history)
        entered = torch.cat([rivals, rivals.any(1, keepdim=True)], 1)
        sentence, place = entered.nonzero().unbind(1)
        trace = None
        if len(sentence):
            paths = history.paths(last)[sentence, :, place]
            state = scorer.system.initial(trees, device).without_tree().select(sentence)
            trace = replay(scorer, state, paths.unflatten(1, (-1, 1 + len(scorer.system.fields))))
        sizes = [len(each.trees) for each in batches]
        parts = [
            each.split(sizes) for each in (entered, pick(history.errors, last), history.lost())
        ]
        counts = [int(each.sum()) for each in parts[0]]
        shares = torch.arange(len(sentence), device=device).split(counts)
        traces = [trace.take(share) if trace and len(share) else None for share in shares]
        summaries = local = [None] * len(batches)
        if scorer.fixed_summaries and trace:
            summaries = _summaries(scorer, memory.select(sentence), trace, counts)
        if scorer.fixed_summaries and self.local_weight:
            local = _summaries(scorer, memory, gold(), sizes)
        return list(map(UpdateCandidates, *parts, traces, summaries, local))


def _summaries(scorer: Scorer, memory: Memory, trace: Trace, counts: list[int]) -> list[Any]:
    """The summaries of a trace's steps, cut after each of `counts` derivations."""
    steps = [int(lengths.sum()) for lengths in trace.lengths.split(counts)]
    return list(scorer.whole(memory, trace).split(steps))


def _leader_if_lost(history: BeamHistory) -> Tensor:
    return history.lost()[:, None] & (columns(history.scores[:, 0, :-1]) == 0)


@OBJECTIVES.register("max_violation")
class MaxViolation(BeamObjective):
    """The perceptron loss where the violation is largest (Huang, Fayong and Guo 2012)."""

    to_the_end = True

    def rivals(self, history: BeamHistory) -> tuple[Tensor, Tensor]:
        return history.worst_violation(), _leader_if_lost(history)


@OBJECTIVES.register("early_update")
class EarlyUpdate(BeamObjective):
    """The perceptron loss where gold falls off the beam (Collins and Roark 2004)."""

    def rivals(self, history: BeamHistory) -> tuple[Tensor, Tensor]:
        return history.falls_off(), _leader_if_lost(history)


@OBJECTIVES.register("global")
class Global(BeamObjective):
    """The likelihood of gold among the beam, where it falls off (Andor et al. 2016)."""

    def rivals(self, history: BeamHistory) -> tuple[Tensor, Tensor]:
        last = history.falls_off()
        wrong = (pick(history.errors, last) > 0) & (pick(history.scores, last) > -torch.inf)
        return last, wrong[:, :-1]

    def compare(self, gold: Tensor, rivals: Tensor) -> Tensor:
        return torch.cat([gold[:, None], rivals], 1).logsumexp(1) - gold
