"""The beam search of training, in machine code or replayed on a GPU.

It traces the same `OracleBeam` that `search_beside_gold` steps in Python. Each step writes its
scores, errors and choices to a log, from which `BesideGold.history` builds the `BeamHistory`.
"""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.base import FastSearch
from parsers.scorers.base import Memory, Scorer
from parsers.search.loop_state import Log, LoopState
from parsers.search.routines import BeamRoutine
from parsers.training.objectives.beam_history import BeamHistory, OracleBeam
from parsers.training.objectives.beam_oracles import BeamOracle
from systems.base import IDLE
from systems.tensors import Rows, columns, count, to_device


@dataclass
class _Judged(Rows):
    """What the loop carries from step to step, beside an ordinary beam."""

    errors: Tensor
    """[S, K + 1]"""
    gold: Any


class BesideGold(BeamRoutine):
    """A beam with one more place, which keeps gold even after it has fallen off."""

    needs_trees = True

    def __init__(
        self, scorer: Scorer, width: int, referee: BeamOracle, margin: float, to_the_end: bool
    ) -> None:
        super().__init__(scorer, width + 1, 0)
        self.title = f"a beam of {width} for training"
        self.referee, self.margin, self.to_the_end = referee, margin, to_the_end

    @property
    def key(self) -> Hashable:
        return self.title, type(self.referee), self.margin, self.to_the_end

    def extend(
        self, loop: LoopState, sentences: Sequence[Any], rows: Tensor | None, room: int
    ) -> None:
        errors = torch.zeros_like(loop.scores, dtype=torch.long)
        loop.state = loop.state.without_tree()
        loop.extra = _Judged(errors, self.referee.gold_of(sentences, rows))
        loop.log = Log([loop.scores, errors, errors, errors], room)

    def search(self, memory: Memory, sentence: Any) -> OracleBeam:
        referee = copy.copy(self.referee)
        return OracleBeam(self.scorer, memory, [sentence], self.width - 1, referee, self.margin)

    def step(self, search: Any, loop: LoopState) -> Tensor:
        assert loop.log
        search.errors, search.referee.gold = loop.extra.errors, loop.extra.gold
        search.running = count(len(loop.reach), loop.reach.device)
        super().step(search, loop)
        loop.extra.errors = search.errors
        while search.record:
            loop.log.add(search.record.pop(0), loop.reach > 0)
        return search.is_over(self.to_the_end)

    def result(self, loop: LoopState, sentences: Sequence[Any]) -> list[Tensor]:
        assert loop.log
        return [loop.log.filled.clone(), *loop.log.entries()]

    def history(
        self, compiled: FastSearch, memory: Memory, trees: Sequence[Any]
    ) -> BeamHistory | None:
        """Search all the trees. Returns None if the search cannot be compiled."""
        if not (found := compiled.run(self, memory, trees)):
            return None
        order, results = found
        lengths, *parts = (torch.cat(each) for each in zip(*results, strict=True))
        places = to_device(order, lengths.device).argsort()
        starts, lengths = (lengths.cumsum(0) - lengths)[places, None], lengths[places, None]
        decisions = torch.arange(int(lengths.max()), device=lengths.device)
        entries, over = starts + torch.minimum(decisions, lengths - 1), decisions >= lengths
        scores, errors, parents, choices = (part[entries] for part in parts)
        parents = torch.where(over[:, :, None], columns(parts[0]), parents)
        choices = choices.masked_fill(over[:, :, None], IDLE)
        return BeamHistory(scores, errors, parents, choices)
