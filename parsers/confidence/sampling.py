"""Drawing derivations at random from a scorer. Each action is drawn by its probability."""

from collections.abc import Sequence

import torch
from torch import Tensor

from parsers.scorers.base import Memory, Scorer
from parsers.search.k_best import KBest
from systems.base import Action, State
from systems.tensors import NONE, first_true
from systems.unroll import Policy, unroll_to_trees
from treebanks.sentence import Sentence

_BELOW_ONE = 1 - 1e-6


class Sampler(Policy):
    """Sample k of sentence s is row s * K + k.

    Its random numbers depend on k and the step alone, so not on the rest of the batch. The K
    numbers of a decision fall one into each K-th of the unit interval, which steadies the shares.
    """

    def __init__(
        self, scorer: Scorer, memory: Memory, samples: int, temperature: float, seed: int
    ) -> None:
        super().__init__(len(memory.lengths) * samples, memory.lengths.device)
        self.scorer, self.system = scorer, scorer.system
        self.samples, self.temperature = samples, temperature
        self.memory = memory.select(self.rows // samples)
        self.previous: Action | None = None
        self._random = torch.Generator().manual_seed(seed)

    def act(self, state: State) -> Action:
        view = self.system.view(state, self.scorer.reads_stacks)
        summary = self.scorer.step(self.memory, view, self.previous)
        chances = self._chances()
        move = self._draw(self.scorer.move_logits(self.memory, summary, view), chances[:, 0])
        action = self.previous = self.system.action(state, move)
        takes = self.system.takes(action.kind)
        if len(rows := takes.any(1).nonzero()[:, 0]):
            labelled = self.memory.brief(rows), summary[rows], action.select(rows)
            for field, logits in enumerate(self.scorer.label_logits(*labelled)):
                drawn = self._draw(logits, chances[rows, field + 1])
                action.labels[rows, field] = drawn.where(takes[rows, field], NONE)
        return action

    def _chances(self) -> Tensor:
        """[rows, 1 + F] from 0 to below 1: a number for the move, and one for each label."""
        shape = 2, self.samples, 1 + len(self.system.fields)
        order, offset = torch.rand(shape, generator=self._random)
        chances = (order.argsort(0) + offset) * (_BELOW_ONE / self.samples)
        return chances.to(self.rows.device)[self.rows % self.samples]

    def _draw(self, logits: Tensor, chances: Tensor) -> Tensor:
        probabilities = (logits / self.temperature).softmax(1)
        totals = probabilities.cumsum(1)
        return first_true((totals > chances[:, None] * totals[:, -1:]) & (probabilities > 0))

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.memory = self.memory.select(rows)
        self.previous = self.previous and self.previous.select(rows)


def sample(
    scorer: Scorer,
    memory: Memory,
    sentences: Sequence[Sentence],
    samples: int,
    temperature: float,
    seed: int,
) -> KBest:
    """Some trees for each sentence. As from any search, each has a score, which here is 0."""
    sampler = Sampler(scorer, memory, samples, temperature, seed)
    state = scorer.system.initial(sentences, sampler.rows.device).select(sampler.rows // samples)
    repeated = [sentence for sentence in sentences for _ in range(samples)]
    found = [(tree, 0.0) for tree in unroll_to_trees(scorer.system, repeated, state, sampler)]
    return [found[start : start + samples] for start in range(0, len(found), samples)]
