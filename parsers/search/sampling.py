"""Drawing derivations at random from a scorer. Each action is drawn by its probability."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import torch
from torch import Tensor

from parsers.runtime.row_loops import for_marked_rows
from parsers.scorers.base import Memory, Scorer
from parsers.search.greedy import Greedy
from parsers.search.k_best import KBest
from systems.base import Action
from systems.tensors import NONE, Rows, count, first_true, rows_to_compute
from systems.unroll import unroll_to_trees
from treebanks.sentence import Sentence

_BELOW_ONE = 1 - 1e-6
_PERIOD = 2**14
"""How many draws are made in advance for each temperature. A long derivation reuses them."""


@dataclass
class Draws(Rows):
    """For each row, which of its sentence's samples it is, and how far that has come."""

    sample: Tensor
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
        return Draws(sample, temperature[sample // self.samples], torch.zeros_like(sample))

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

    def choose_move(self, logits: Tensor) -> Tensor:
        self._now = self._chances[self.draws.step % len(self._chances), self.draws.sample]
        self.draws.step += 1
        return _draw(logits, self.draws.temperature, self._now[:, 0])

    def choose_labels(self, summary: Tensor, action: Action) -> Tensor:
        takes = self.system.takes(action.kind)
        rows = rows_to_compute(takes.any(1))
        labels = torch.full_like(action.labels, NONE)

        def draw(field: int, logits: Tensor, some: Tensor) -> None:
            at = rows[some]
            drawn = _draw(logits[some], self.draws.temperature[at], self._now[at, field + 1])
            labels[at, field] = drawn.where(takes[at, field], NONE)

        if len(rows):
            labelled = self.memory.brief(rows), summary[rows], action.select(rows)
            for field, logits in enumerate(self.scorer.label_logits(*labelled)):
                for_marked_rows(takes[rows, field], partial(draw, field, logits), at_most=1)
        return labels

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.draws = self.draws.select(rows)


def _draw(logits: Tensor, temperatures: Tensor, chances: Tensor) -> Tensor:
    probabilities = (logits / temperatures[:, None]).softmax(1)
    totals = probabilities.cumsum(1)
    return first_true((totals > chances[:, None] * totals[:, -1:]) & (probabilities > 0))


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
