"""A beam search that is told what is right, and its record.

The beam is pruned after each *decision*: a move, then each of its labels. So it can lose gold to
a rival whose whole action scores lower, and only the scores at that very decision show the fault.
The record therefore has every decision.

Shapes: S sentences, D decisions, K hypotheses. A last place, K, holds the best hypothesis without
an error, whether or not the beam proper still has it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from parsers.scorers.base import Memory, Scorer
from parsers.search.beam import Beam, highest
from parsers.training.objectives.beam_oracles import BeamOracle
from systems.base import IDLE
from systems.tensors import NONE, columns, count, first_true
from treebanks.sentence import Sentence


@dataclass
class BeamHistory:
    """The beam after each decision, the best first and gold last. All are [S, D, K + 1]."""

    scores: Tensor
    """With the margin for each error. Minus infinity in a spare place."""
    errors: Tensor
    parents: Tensor
    """The place, one decision earlier, of the hypothesis that each continues."""
    choices: Tensor

    def right(self) -> Tensor:
        """[S, D, K] which hypotheses of the beam proper have made no error."""
        return _right(self.scores, self.errors)

    def lost(self) -> Tensor:
        """[S] whether the search ends with an error on top."""
        return self.errors[:, -1, 0] > 0

    def falls_off(self) -> Tensor:
        """[S] the first decision after which gold is not in the beam; else the last."""
        gone = ~self.right().any(2)
        return torch.where(gone.any(1), first_true(gone), gone.shape[1] - 1)

    def worst_violation(self) -> Tensor:
        """[S] the decision at which a wrong hypothesis leads, and leads gold by the most."""
        lead = self.scores[:, :, 0] - self.scores[:, :, -1]
        return torch.where(self.errors[:, :, 0] > 0, lead, -torch.inf).argmax(1)

    def paths(self, last: Tensor) -> Tensor:
        """[S, D, K + 1] the choices that led to each place at decision `last` [S], then `NONE`."""
        reached = (columns(self.scores) <= last[:, None])[:, :, None]
        places = [columns(self.scores[:, 0]).expand(len(last), -1)]
        for parents in reversed(torch.where(reached, self.parents, places[0][:, None]).unbind(1)):
            places.append(parents.gather(1, places[-1]))
        choices = self.choices.gather(2, torch.stack(places[-2::-1], 1))
        return torch.where(reached, choices, NONE)


def _right(scores: Tensor, errors: Tensor) -> Tensor:
    return ((errors == 0) & (scores > -torch.inf))[..., :-1]


class OracleBeam(Beam):
    def __init__(
        self,
        scorer: Scorer,
        memory: Memory,
        sentences: Sequence[Sentence],
        width: int,
        referee: BeamOracle,
        margin: float,
    ) -> None:
        super().__init__(scorer, memory, sentences, width + 1)
        self.state = self.state.without_tree()  # Each step copies the state.
        self.referee, self._margin = referee, margin
        self.running = count(len(sentences), memory.lengths.device)
        self.errors = torch.zeros_like(self.running)[:, None]
        self.record: list[tuple[Tensor, ...]] = []
        """The parts of a `BeamHistory` at each decision, for the sentences that are `running`."""
        self._wanted = self.errors[:, :0]
        """[rows, fields still to be decided] the right labels of this step's moves."""

    def prune(self, scores: Tensor) -> tuple[Tensor, Tensor]:
        sentences, hypotheses = self.scores.shape
        possible, of_moves = scores > -torch.inf, not self._wanted.shape[1]
        if of_moves:
            owners = self.running.repeat_interleave(hypotheses)
            right = self.referee.moves(self.state, possible, owners)
        else:
            right = columns(scores) == self._wanted[:, :1]
        # With no label to want, or one that the model may not choose, any will do.
        wrong = ~right & (right & possible).any(1, keepdim=True)
        if not self.referee.judges_off_gold:
            wrong &= self.errors.view(-1, 1) == 0
        totals = self.scores.view(-1, 1) + scores
        if self._margin:
            totals.add_(wrong, alpha=self._margin)
        flawless = totals.masked_fill(wrong | (self.errors.view(-1, 1) > 0), -torch.inf)
        self.scores, best = self._best(totals.view(sentences, hypotheses, -1), flawless)
        parents, choices = best // scores.shape[1], best % scores.shape[1]
        self.errors = self.errors.gather(1, parents) + wrong.view(sentences, -1).gather(1, best)
        self.record.append((self.scores, self.errors, parents, choices))
        rows = (parents + hypotheses * count(sentences, best.device)[:, None]).flatten()
        if of_moves:
            self._wanted = self.referee.labels(self.state, rows, choices.flatten(), owners[rows])
        else:
            self._wanted = self._wanted[rows, 1:]
        return rows, choices.flatten()

    def _best(self, totals: Tensor, flawless: Tensor) -> tuple[Tensor, Tensor]:
        """Gold's own place has no say in the beam proper, which is as it will be when parsing."""
        scores, best = highest(totals[:, : self.width - 1], self.width - 1)
        best = torch.where(scores == -torch.inf, best[:, :1], best)
        gold_score, gold = flawless.view(len(totals), -1).max(1, keepdim=True)
        return torch.cat([scores, gold_score], 1), torch.cat([best, gold], 1)

    def gold_finished(self) -> Tensor:
        """[S]"""
        return self.system.finished(self.state).view_as(self.scores)[:, -1]

    def is_over(self, to_the_end: bool) -> Tensor:
        """[S] see `search_beside_gold`."""
        fallen = ~_right(self.scores, self.errors).any(1)
        return self.finished() | (fallen & self.gold_finished() if to_the_end else fallen)

    def keep(self, sentences: Tensor) -> None:
        super().keep(sentences)
        self.running, self.errors = self.running[sentences], self.errors[sentences]


@torch.no_grad()
def search_beside_gold(
    scorer: Scorer,
    memory: Memory,
    sentences: Sequence[Sentence],
    width: int,
    referee: BeamOracle,
    margin: float = 0.0,
    to_the_end: bool = True,
) -> BeamHistory:
    """A search may stop once gold has fallen off. With `to_the_end`, gold must have finished too.

    After its search, a sentence's beam stands still in the record, with `IDLE` for each choice.
    """
    beam = OracleBeam(scorer, memory, sentences, width, referee, margin)
    places = count(width + 1, memory.lengths.device).expand(len(sentences), 1, -1)
    still = [places.float(), places, places, torch.full_like(places, IDLE)]
    stretches: list[list[Tensor]] = []
    while True:
        beam.run()
        parts = [torch.stack(part, 1) for part in zip(*beam.record, strict=True)]
        beam.record.clear()
        stretches.append(
            [
                rest.expand(-1, part.shape[1], -1).index_copy(0, beam.running, part)
                for rest, part in zip(still, parts, strict=True)
            ]
        )
        still[:2] = (part[:, -1:] for part in stretches[-1][:2])
        over = beam.is_over(to_the_end)
        staying = (~over).nonzero()[:, 0]
        if not len(staying):
            return BeamHistory(*(torch.cat(part, 1) for part in zip(*stretches, strict=True)))
        if 8 * len(staying) <= 7 * len(over):
            beam.keep(staying)
