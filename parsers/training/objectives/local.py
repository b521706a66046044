"""The local objective: each action is a classification, on the gold path or off it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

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
    roll_out,
)
from parsers.training.objectives.exploration import Exploration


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

    makes_traces = True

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
        exploration = Exploration(model.scorer, self.oracle, rate, self.temperature, self.margin)
        shortcut = partial(exploration.trace, self.compiled) if self.compiled else None
        roll_out(model, batches, exploration.policy, shortcut)
