"""Drawing derivations at random from a scorer. Each action is drawn by its probability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import torch
from torch import Tensor

from parsers.scorers.base import Memory, Scorer
from parsers.search.greedy import Greedy
from parsers.search.k_best import KBest
from systems.base import Action, State
from systems.tensors import NONE, Rows, count, first_true, rows_to_compute
from systems.unroll import unroll_to_trees
from treebanks.sentence import Sentence

Recall = Callable[[Sequence[Tensor], Callable[[], Sequence[Tensor]]], Sequence[Tensor]]
"""Gives the result of a function, which the tensors of a key decide."""
_BELOW_ONE = 1 - 1e-6
_PERIOD = 2**14
"""How many draws are made in advance for each temperature. A long derivation reuses them."""


@dataclass
class Draws(Rows):
    """For each row, which of its sentence's samples it is, and how far that has come."""

    sample: Tensor
    heat: Tensor
    """The place of its temperature among all."""
    temperature: Tensor
    step: Tensor


@dataclass(frozen=True)
class Sampling:
    """`samples` trees for each sentence at each temperature. Its random numbers are fixed."""

    temperatures: tuple[float, ...]
    samples: int

    @property
    def size(self) -> int:
        """The trees for each sentence. Those of one temperature come together."""
        return len(self.temperatures) * self.samples

    def draws(self, rows: int, device: torch.device) -> Draws:
        sample = count(rows, device) % self.size
        temperature = torch.tensor(self.temperatures, dtype=torch.float32, device=device)
        heat = sample // self.samples
        return Draws(sample, heat, temperature[heat], torch.zeros_like(sample))

    def __call__(self, scorer: Scorer, memory: Memory, sentences: Sequence[Sentence]) -> KBest:
        """As from any search, each tree has a score, which here is 0."""
        device = memory.lengths.device
        owners = count(len(sentences) * self.size, device) // self.size
        sampler = Sampler(scorer, memory.select(owners), self, self.draws(len(owners), device))
        state = scorer.system.initial(sentences, device).select(owners)
        repeated = [sentence for sentence in sentences for _ in range(self.size)]
        found = [(tree, 0.0) for tree in unroll_to_trees(scorer.system, repeated, state, sampler)]
        return [found[start : start + self.size] for start in range(0, len(found), self.size)]


class Sampler(Greedy):
    """Its random numbers depend on the sample's number and the step, and not on the batch."""

    def __init__(self, scorer: Scorer, memory: Memory, sampling: Sampling, draws: Draws) -> None:
        super().__init__(scorer, memory)
        self.draws = draws
        shape = len(sampling.temperatures), sampling.samples, 1 + len(self.system.fields)
        self._chances = _chances(*shape, self.rows.device)
        self.recall: Recall = lambda key, compute: compute()
        """Compiled code replaces this, so that samples with the same view share their scores."""

    def act(self, state: State) -> Action:
        memory, draws = self.memory, self.draws
        view = self.system.view(state, self.scorer.reads_stacks)
        self._now = self._chances[draws.step % len(self._chances), draws.sample]
        draws.step += 1

        def moves() -> Sequence[Tensor]:
            summary = self.scorer.step(memory, view, self.previous)
            logits = self.scorer.move_logits(memory, summary, view)
            return summary, _cumulative(logits, draws.temperature)

        self._key = memory.offsets, memory.lengths, draws.heat, *view.tensors()
        summary, totals = self.recall(self._key, moves)
        action = self.previous = self.system.action(state, first_true(totals > self._now[:, :1]))
        action.labels = self.choose_labels(summary, action)
        return action

    def choose_labels(self, summary: Tensor, action: Action) -> Tensor:
        takes = self.system.takes(action.kind)
        rows = rows_to_compute(takes.any(1))
        labels = torch.full_like(action.labels, NONE)

        def fields() -> Sequence[Tensor]:
            labelled = self.memory.brief(rows), summary[rows], action.select(rows)
            temperatures = self.draws.temperature[rows]
            return [_cumulative(each, temperatures) for each in self.scorer.label_logits(*labelled)]

        if len(rows):
            key = *self._key, action.kind, action.head, action.dependent, action.context
            chances = self._now[rows, 1:].split(1, 1)
            drawn = map(first_true, map(torch.gt, self.recall(key, fields), chances))
            labels[rows] = torch.stack(list(drawn), 1).where(takes[rows], NONE)
        return labels

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.draws = self.draws.select(rows)


def _cumulative(logits: Tensor, temperatures: Tensor) -> Tensor:
    """The probability of each choice and all before it, or 0 for a choice that is impossible."""
    probabilities = (logits / temperatures[:, None]).softmax(1)
    totals = probabilities.cumsum(1)
    return (totals / totals[:, -1:]).where(probabilities > 0, 0)


@lru_cache(maxsize=8)
def _chances(temperatures: int, samples: int, decisions: int, device: torch.device) -> Tensor:
    """[steps, temperatures * samples, decisions] from 0 to below 1, for the move and each label.

    The K numbers of a decision fall one into each K-th of the unit interval, which steadies the
    share of the samples that make each choice.
    """
    shape, parts = (max(_PERIOD // samples, 16), 2, samples, decisions), []
    with torch.inference_mode(False):
        for seed in range(temperatures):
            random = torch.Generator().manual_seed(seed)
            order, offset = torch.rand(shape, generator=random).unbind(1)
            parts.append((order.argsort(1) + offset) * (_BELOW_ONE / samples))
        return torch.cat(parts, 1).to(device)
