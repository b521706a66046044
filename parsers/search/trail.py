"""A beam that records what each hypothesis has done at each word."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from parsers.scorers.base import Memory
from parsers.search.beam import Beam
from systems.base import IDLE, Action, State
from systems.tensors import NONE, Rows, pick, put

_MODULUS = 2**31 - 1


@dataclass
class Trail(Rows):
    """Column i is for word i, and column n + 1 for the end of the sentence."""

    actions: Tensor
    """[rows, n + 2] how many actions it took to get to the word, and to deal with it."""
    built: Tensor
    """[rows, n + 2] a checksum of what those actions built, whatever their order."""
    lexical: Tensor
    """[rows] the log-probability of the latest word, or of the end."""
    end: Tensor
    """[rows] the logit that the sentence ends after the latest word."""
    toll: Tensor
    """[rows] what is taken off the score of each action. See `WordBeam.caught_up`."""


@dataclass
class Hypotheses(Rows):
    state: State
    memory: Memory
    previous: Action
    trail: Trail


class TrailedBeam(Beam):
    system: Any
    trail: Trail

    def hypotheses(self) -> Hypotheses:
        return Hypotheses(self.state, self.memory, self.previous, self.trail)  # type: ignore[arg-type]

    def become(self, hypotheses: Hypotheses, scores: Tensor) -> None:
        self.state, self.memory, self.previous, self.trail = vars(hypotheses).values()
        self.scores = scores

    def words_done(self) -> Tensor:
        """As `Incremental.words_done`, in the shape of `scores`."""
        return self.system.words_done(self.state).view_as(self.scores)

    def advance(self) -> tuple[Tensor, Tensor]:
        self.system.narrow(self.state, 1)
        word = self.words_done().flatten() + 1
        summary, rows = super().advance()
        action, word, trail = self.previous, word[rows], self.trail.select(rows)
        assert action
        code = torch.zeros_like(word)
        for part in action.head, action.dependent, *action.labels.unbind(1):
            code = (code + part + 2) * 48_271 % _MODULUS
        code = code * code % _MODULUS * (action.head != NONE)
        put(trail.actions, word, pick(trail.actions, word) + (action.kind != IDLE))
        put(trail.built, word, pick(trail.built, word) + code)
        self.trail, self.scores = trail, self.scores - trail.toll.view_as(self.scores)
        return summary, rows
