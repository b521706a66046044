"""Rollouts under a dynamic oracle: the model follows its own moves, and is told the right ones."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from oracles.base import DynamicOracle
from parsers.compiling.base import FastSearch
from parsers.scorers.base import Memory, Scorer
from parsers.search.greedy import Greedy
from parsers.search.loop_state import Log, LoopState, idle_actions
from parsers.search.routines import GreedyRoutine
from systems.base import Action, State
from systems.tensors import NONE, Rows, count, to_device
from systems.unroll import Steps, Trace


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
        rate: float | Tensor,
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
        action.labels = self.choose_labels(summary, action)
        action.labels = torch.where(free | (gold == NONE), action.labels, gold)
        wanted = self.oracle.labels(state, self.gold, right)
        self.record(ExploredSteps(view, action, cheapest, wanted, right))
        return action

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.gold = self.gold.select(rows)


@dataclass
class _Guided(Rows):
    gold: Any
    rate: Tensor
    """[S, 1] it changes as training goes on, so it cannot be written into the program."""


class Exploration(GreedyRoutine):
    """The rollouts of an `ExplorationPolicy`, which `trace` makes with a fast search."""

    title = "rollouts"
    needs_trees = True

    def __init__(
        self,
        scorer: Scorer,
        oracle: DynamicOracle[Any],
        rate: float,
        temperature: float,
        margin: float,
    ) -> None:
        super().__init__(scorer)
        self.oracle, self.rate, self.temperature, self.margin = oracle, rate, temperature, margin

    @property
    def key(self) -> Hashable:
        return self.title, self.oracle, self.temperature, self.margin

    def policy(self, memory: Memory, trees: list[Any]) -> ExplorationPolicy:
        settings = self.rate, self.temperature, self.margin
        return ExplorationPolicy(self.scorer, memory, self.oracle, trees, *settings)

    def _blank_steps(self, state: State) -> ExploredSteps:
        view = self.system.view(state, self.scorer.reads_stacks)
        idle = idle_actions(self.system, state)
        return ExploredSteps(view, idle, view.legal, idle.labels, idle)

    def extend(
        self, loop: LoopState, sentences: Sequence[Any], rows: Tensor | None, room: int
    ) -> None:
        size, device = len(loop.lengths), loop.lengths.device
        gold = self.oracle.gold(sentences, device).select(count(size, device))
        loop.extra = _Guided(gold, torch.full((size, 1), float(self.rate), device=device))
        self._steps = self._blank_steps(loop.state)
        loop.log = Log(self._steps.tensors(), room)

    def search(self, memory: Memory, sentence: Any) -> Greedy:
        return self.policy(memory, [sentence])

    def step(self, search: Any, loop: LoopState) -> Tensor:
        assert loop.log
        search.gold, search.rate, log = loop.extra.gold, loop.extra.rate, loop.log
        search.record = lambda steps: log.add(steps.tensors(), loop.reach > 0)
        return super().step(search, loop)

    def result(self, loop: LoopState, sentences: Sequence[Any]) -> Trace:
        assert loop.log
        return Trace(self._steps.with_tensors(loop.log.entries()), loop.log.filled.clone())

    def trace(self, compiled: FastSearch, memory: Memory, trees: list[Any]) -> Trace | None:
        """None if the rollouts cannot be compiled."""
        if not (found := compiled.run(self, memory, trees)):
            return None
        places = to_device(found[0], memory.lengths.device).argsort()
        return Trace.concatenate(found[1]).take(places)
