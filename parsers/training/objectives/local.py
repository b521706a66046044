"""The local objective: each action is a classification, on the gold path or off it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from oracles.base import DynamicOracle
from parsers.model.network import Model
from parsers.runtime.options import require
from parsers.scorers.base import Memory, Scorer
from parsers.search.greedy import Greedy
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import (
    OBJECTIVES,
    Loss,
    Objective,
    ScoredTrace,
    roll_out,
)
from systems.base import Action, State
from systems.tensors import NONE
from systems.unroll import Steps


@OBJECTIVES.register("local")
class Local(Objective):
    """Learns from the gold derivations."""

    def __call__(self, scorer: Scorer, memory: Memory, batch: Batch) -> Loss:
        return Loss(ScoredTrace(scorer, memory, batch.trace).local_loss())


class DynamicOracleLoss(Local):
    """Learns from the model's own rollouts, with the cheapest moves as the right ones.

    A wrong move is followed with a probability that rises from 0 to `explore` over the first
    `warmup` of the budget (Goldberg and Nivre 2013).

    A step costs much the same for thirty sentences as for a thousand, so the rollouts for the next
    `lookahead` updates are made together, with weights that are by then a few updates old.
    """

    def __init__(
        self,
        oracle: DynamicOracle[Any],
        explore: float,
        warmup: float,
        lookahead: int,
        temperature: float,
        margin: float,
    ) -> None:
        require(0 <= explore <= 1, "oracle.explore", explore, "a probability")
        require(lookahead >= 1, "oracle.lookahead", lookahead, "1 or more")
        require(temperature >= 0, "oracle.temperature", temperature, "0 or more")
        require(margin >= 0, "oracle.margin", margin, "0 or more")
        self.temperature, self.margin = temperature, margin
        self.oracle, self.explore, self.warmup, self.lookahead = oracle, explore, warmup, lookahead

    def prepare(self, model: Model, batches: Sequence[Batch], progress: float) -> None:
        rate = self.explore * (min(progress / self.warmup, 1) if self.warmup else 1)

        def policy(memory: Memory, trees: list[Any]) -> Greedy:
            return ExplorationPolicy(
                model.scorer, memory, self.oracle, trees, rate, self.temperature, self.margin
            )

        roll_out(model, batches, policy)


@dataclass
class ExploredSteps(Steps):
    """A wrong move has no right label, so labels are taught for the best of the right moves."""

    right: Action

    @property
    def lesson(self) -> Action:
        return self.right


class ExplorationPolicy(Greedy):
    def __init__(
        self,
        scorer: Scorer,
        memory: Memory,
        oracle: DynamicOracle[Any],
        trees: list[Any],
        rate: float,
        temperature: float,
        margin: float,
    ) -> None:
        super().__init__(scorer, memory)
        self.oracle, self.rate, self.temperature, self.margin = oracle, rate, temperature, margin
        self.gold = oracle.gold(trees, memory.lengths.device)

    def act(self, state: State) -> Action:
        view = self.system.view(state, self.scorer.reads_stacks)
        summary = self.scorer.step(self.memory, view, self.previous)
        logits = self.scorer.move_logits(self.memory, summary, view)
        cheapest = self.oracle.cheapest(state, self.gold, view.legal)
        free = torch.rand(len(logits), 1, device=logits.device) < self.rate
        open_to_it = cheapest | (free & self.oracle.explorable(state, self.gold, view.legal))
        right = self.system.action(state, torch.where(cheapest, logits, -torch.inf).argmax(1))
        if self.temperature:  # The best of scores with Gumbel noise is a sample from their softmax.
            noise = torch.empty_like(logits).exponential_().clamp_(min=1e-10).log_()
            logits = logits - self.temperature * noise
        move = torch.where(open_to_it, logits - self.margin * cheapest, -torch.inf).argmax(1)
        action = self.previous = self.system.action(state, move)
        gold = self.oracle.labels(state, self.gold, action)
        action.labels = self.scorer.best_labels(self.memory, summary, action)
        action.labels = torch.where(free | (gold == NONE), action.labels, gold)
        wanted = self.oracle.labels(state, self.gold, right)
        self.record(ExploredSteps(view, action, cheapest, wanted, right))
        return action

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.gold = self.gold.select(rows)
