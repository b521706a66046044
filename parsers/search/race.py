"""The search from one word to the next, with fast-tracking (Stern et al. 2017).

Hypotheses take different numbers of actions to reach a word. So a beam advances until each has
arrived or can no longer win. Stern et al. stop once a beam's worth has arrived. But bad analyses
often arrive first, while the right one still has many phrases to close.

Most hypotheses leave the race early, so this beam has no spare rows: its `scores` are a flat list.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from parsers.search.beam import highest
from parsers.search.trail import Hypotheses, TrailedBeam
from systems.tensors import Rows, columns, count, widen

ScoreWord = Callable[[Hypotheses, Tensor, Tensor], Tensor]
"""What the word adds to the scores of hypotheses, given their sentences and their summaries."""
_ACTIONS_FOR_A_FAST_TRACKED = 100
_WORD_MARGIN = 3.0
"""In nats. No hypothesis is expected to beat the word's best log-probability so far by more."""
_AHEAD = 1e4
"""It is added to the score of a fast-tracked hypothesis while the beam is pruned."""


class Race(TrailedBeam):
    """Brings each sentence of a beam to its word of `words` [S], with `size` winners.

    If words are predicted, a hundredth of the beam may go straight to the word, whatever its rank.
    """

    def __init__(
        self, beam: TrailedBeam, words: Tensor, size: int, score_word: ScoreWord | None = None
    ) -> None:
        self.scorer, self.system, self.width = beam.scorer, beam.system, beam.width
        self.become(beam.hypotheses(), beam.scores.flatten())
        self._words, self._score_word = words, score_word
        self._owners = count(len(words), words.device).repeat_interleave(beam.scores.shape[1])
        """[rows] the sentence of each hypothesis."""
        self._arrived: list[Hypotheses] = []
        self._leaders = words.new_zeros(len(words), size)
        """[S, size] the rows of each sentence's best hypotheses, among all that have arrived."""
        self._leading = self.scores.new_full((len(words), size), -torch.inf)
        """[S, size] their scores."""
        self._best_word = self._leading[:, 0].clone()
        """[S] the highest score that any hypothesis has given the word."""
        self._reading: Tensor | None = None
        """[rows] which of this step's moves read a word, once they have been chosen."""

    def winners(self) -> tuple[Hypotheses, Tensor]:
        """Run the race. Returns `size` hypotheses for each sentence, and their scores [S, size]."""
        step = None
        while True:
            is_there = self.words_done() >= self._words[self._owners]
            is_there |= self.system.finished(self.state)
            if len(rows := (is_there & self._may_win()).nonzero()[:, 0]):
                self._admit(rows, step and step[0].index_select(0, step[1][rows]))
            goes_on = ~is_there & self._may_win()
            if not len(rows := goes_on.nonzero()[:, 0]):
                break
            if len(rows) < len(goes_on):
                self.become(self.hypotheses().select(rows), self.scores[rows])
                self._owners = self._owners[rows]
            self._reading = None
            step = self.advance()
        rows = torch.where(self._leading == -torch.inf, self._leaders[:, :1], self._leaders)
        return _joined(self._arrived).select(rows.flatten()), self._leading

    def _floors(self) -> Tensor:
        """[S] the score that a hypothesis must exceed now, to beat the last leader later.

        The word will lower its score. That counts as nothing until the word has been scored.
        """
        of_word = (self._best_word + _WORD_MARGIN).nan_to_num(neginf=0).clamp(max=0)
        return self._leading[:, -1] - of_word

    def _may_win(self) -> Tensor:
        return self.scores > self._floors()[self._owners]

    def prune(self, scores: Tensor) -> tuple[Tensor, Tensor]:
        if scores.shape[1] == 1:  # A label field that has only one value.
            self.scores = self.scores + scores[:, 0]
            return count(len(scores), scores.device), torch.zeros_like(self._owners)
        totals, choices = self.scores[:, None] + scores, scores.shape[1]
        sentences, starts, grid = _by_sentence(totals, self._owners)
        if self.system.generative:
            reads = self._reads(scores)
            reading = _by_sentence(totals.masked_fill(~reads, -torch.inf), self._owners)[2]
            best, places = highest(reading, math.ceil(self.width / _ACTIONS_FOR_A_FAST_TRACKED))
            found = best > -torch.inf
            grid.flatten(1).scatter_add_(1, places * found, _AHEAD * found.to(grid.dtype))
        best, places = highest(grid, self.width)
        stays = best > self._floors()[sentences, None]
        stays[:, 0] = True  # A step needs at least one row.
        rows, chosen = (starts[:, None] + places // choices)[stays], (places % choices)[stays]
        self.scores, self._owners = totals[rows, chosen], self._owners[rows]
        self._reading = reads[rows, chosen] if self.system.generative else None
        return rows, chosen

    def _reads(self, scores: Tensor) -> Tensor:
        """For the choices [rows, C] of a move or of its label, whether each one reads the word."""
        if self._reading is not None:
            return self._reading[:, None].expand_as(scores)
        kinds = columns(scores) % len(self.system.kinds)
        return self.system.unread(self.state)[:, None] & self.system.reads(kinds)

    def _admit(self, rows: Tensor, summary: Tensor | None) -> None:
        """Let the hypotheses that have just arrived compete with those that came before."""
        new, scores, owners = self.hypotheses().select(rows), self.scores[rows], self._owners[rows]
        if self._score_word and summary is not None:
            of_word = self._score_word(new, owners, summary)
            self._best_word.scatter_reduce_(0, owners, of_word, "amax")
            scores = scores + of_word
        sentences, starts, grid = _by_sentence(scores, owners)
        starts += sum(len(part.trail.end) for part in self._arrived)
        rivals = torch.cat([self._leaders[sentences], starts[:, None] + columns(grid)], 1)
        scores = torch.cat([self._leading[sentences], grid], 1)
        self._leading[sentences], best = scores.topk(self._leading.shape[1], 1)
        self._leaders[sentences] = rivals.gather(1, best)
        self._arrived.append(new)


def _by_sentence(scores: Tensor, owners: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The A sentences that have rows, the first row of each, and the scores as [A, rows, ...]."""
    sentences, slots, sizes = owners.unique_consecutive(return_inverse=True, return_counts=True)
    starts = sizes.cumsum(0) - sizes
    grid = scores.new_full((len(sentences), int(sizes.max()), *scores.shape[1:]), -torch.inf)
    grid[slots, count(len(slots), slots.device) - starts[slots]] = scores
    return sentences, starts, grid


def _joined(parts: list[Hypotheses]) -> Hypotheses:
    """The rows of all parts. A stack-LSTM's history grows wider from step to step."""

    def join(tensors: tuple[Tensor, ...]) -> Tensor:
        if tensors[0].dim() != 2:
            return torch.cat(tensors)
        return torch.cat([widen(each, max(t.shape[1] for t in tensors)) for each in tensors])

    return parts[-1].with_tensors(map(join, zip(*map(Rows.tensors, parts), strict=True)))
