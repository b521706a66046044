"""Word-synchronous beam search with fast-tracking (Stern et al. 2017), over S sentences at once.

Hypotheses take different numbers of actions to reach a word. So for each word, an ordinary beam
advances until enough of them have got there, and the best of those go on to the next word. The end
of the sentence is word n + 1.

A parser that predicts no words is trained for the ordinary beam, so it parses with that. `advance`
then takes the steps, and `caught_up` shows what the hypotheses would make of the latest word.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from parsers.scorers.base import Memory, Scorer
from parsers.search.beam import Beam
from systems.base import IDLE, Action, State
from systems.tensors import NONE, Rows, columns, count, pick, put, widen
from treebanks.sentence import Sentence

Predict = Callable[[Tensor, Tensor, Tensor], tuple[Tensor, Tensor]]
"""A `WordPredictor` for given words: from words, summaries and kinds to scores and logits."""
_ACTIONS_FOR_A_KEPT, _ACTIONS_FOR_A_FAST_TRACKED = 10, 100
_AHEAD = 1e4
"""It is added to the score of a fast-tracked hypothesis while the beam is pruned."""
_MODULUS = 2**31 - 1
_BITS = 1 / math.log(2)


@dataclass
class Trail(Rows):
    """What each hypothesis has done. Column i is for word i, and column n + 1 for the end."""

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


@dataclass
class Analysis:
    """The beam of one sentence at one word. `Step` describes the fields."""

    surprisal: float | None = None
    lexical: float | None = None
    structural: float | None = None
    entropy: float | None = None
    actions: int | None = None
    depth: int | None = None
    revised: bool | None = None


class WordBeam(Beam):
    """`width` hypotheses take each action. If words are predicted, a tenth of them are kept at each
    word, and a hundredth may go straight to the word, whatever their rank."""

    system: Any

    def __init__(
        self, scorer: Scorer, memory: Memory, sentences: Sequence[Sentence], width: int
    ) -> None:
        super().__init__(scorer, memory, sentences, width)
        self.kept, self.fast_tracked = width, 0
        if self.system.generative:
            self.kept = math.ceil(width / _ACTIONS_FOR_A_KEPT)
            self.fast_tracked = math.ceil(width / _ACTIONS_FOR_A_FAST_TRACKED)
        none = memory.lengths.new_zeros(len(sentences), max(map(len, sentences)) + 2)
        zeros = self.scores[:, 0].clone()
        self.trail = Trail(none, none.clone(), zeros, zeros - torch.inf, zeros.clone())
        self._reading: Tensor | None = None
        """[rows] which of this step's moves read a word, once they have been chosen."""

    def words_done(self) -> Tensor:
        """[S, K] as `Incremental.words_done`."""
        return self.system.words_done(self.state).view_as(self.scores)

    def prune(self, scores: Tensor) -> tuple[Tensor, Tensor]:
        if not self.fast_tracked:
            return super().prune(scores)
        if self._reading is None:
            kinds = columns(scores) % len(self.system.kinds)
            reads = self.system.unread(self.state)[:, None] & self.system.reads(kinds)
        else:
            reads = self._reading[:, None].expand_as(scores)
        totals = self.scores.view(-1, 1) + scores
        reading = totals.masked_fill(~reads, -torch.inf).view(len(self.scores), -1)
        best = reading.topk(min(self.fast_tracked, reading.shape[1]), 1).indices
        ahead = torch.zeros_like(reading).scatter_(1, best, _AHEAD).view_as(scores) * reads
        rows, choices = super().prune(scores + ahead)
        chosen = totals[rows, choices].view_as(self.scores)
        self.scores = chosen.masked_fill(self.scores == -torch.inf, -torch.inf)
        self._reading = reads[rows, choices]
        return rows, choices

    def advance(self) -> tuple[Tensor, Tensor]:
        self.system.narrow(self.state, 1)
        word, self._reading = self.words_done().flatten() + 1, None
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

    def keep(self, sentences: Tensor) -> None:
        size = self.scores.shape[1]
        rows = (sentences[:, None] * size + count(size, sentences.device)).flatten()
        self._become(self._hypotheses().select(rows), self.scores[sentences])

    def _hypotheses(self) -> Hypotheses:
        return Hypotheses(self.state, self.memory, self.previous, self.trail)  # type: ignore[arg-type]

    def _become(self, hypotheses: Hypotheses, scores: Tensor) -> None:
        self.state, self.memory, self.previous, self.trail = vars(hypotheses).values()
        self.scores = scores

    def caught_up(self, sentences: Tensor, words: Tensor) -> Self:
        """A copy of these sentences' beams, in which every hypothesis has dealt with `words`.

        Beam training compares equally long derivations, and so leaves the mean score of an action
        to chance. These hypotheses differ in length, so each further action pays that mean.
        """
        other = copy.copy(self)
        other.keep(sentences)
        mean = other.scores[:, 0] / other.trail.actions[other.best_rows()].sum(1)
        other.trail.toll = mean.repeat_interleave(self.width)
        other._gather(words, self.kept, None)
        return other

    def read(self, word: int, predict: Predict, places: Tensor, best: int = 1) -> None:
        """Bring a generative parser to the next word, which is at `places` [S] for `predict`.

        A sentence that has no such word is finished, and keeps at least `best` hypotheses.
        """
        ends = self.state.lengths < word
        self.trail.lexical = score_of_end(self.trail.end, ends)
        self.scores = self.scores + self.trail.lexical.view_as(self.scores)
        ends = ends.view_as(self.scores)[:, :1]

        def score_word(rows: Tensor, owners: Tensor, summary: Tensor) -> None:
            assert self.previous
            reading = (~ends[owners, 0]).nonzero()[:, 0]
            rows, kinds = rows[reading], self.previous.kind[rows[reading]]
            scores, self.trail.end[rows] = predict(places[owners[reading]], summary[reading], kinds)
            self.trail.lexical[rows] += scores
            self.scores.view(-1)[rows] += scores

        self._gather(torch.full_like(places, word), max(self.kept, best), score_word)
        self.scores.masked_fill_(~ends & (columns(self.scores) >= self.kept), -torch.inf)

    def _gather(
        self, words: Tensor, size: int, score_word: Callable[[Tensor, Tensor, Tensor], None] | None
    ) -> None:
        """Advance until each sentence has its `size` best hypotheses at its word of `words` [S]."""
        running, arrivals = count(len(words), words.device), torch.zeros_like(words)
        scores = self.scores.new_full((len(words), size), -torch.inf)
        places = words.new_zeros(len(words), size)
        parts: list[Hypotheses] = []
        """Those that have arrived. `places` has the row of each of `scores` among them."""
        step = None
        while True:
            is_finished = self.system.finished(self.state).view_as(self.scores)
            is_there = is_finished | (self.words_done() >= words[running, None])
            arrivals[running] += (is_there & (self.scores > -torch.inf)).sum(1)
            rows = (is_there & (self.scores > scores[running, -1:])).flatten().nonzero()[:, 0]
            if len(rows):
                if score_word and step:
                    owners = running[rows // self.scores.shape[1]]
                    score_word(rows, owners, step[0].index_select(0, step[1][rows]))
                self._admit(is_there, running, scores, places, parts)
            self.scores = self.scores.masked_fill(is_there, -torch.inf)
            # Further actions would hardly raise a score, so one that is too low already is lost.
            goes_on = (arrivals[running] < self.width) & (self.scores.amax(1) > scores[running, -1])
            staying = goes_on.nonzero()[:, 0]
            if not len(staying):
                break
            if len(staying) < len(running):
                self.keep(staying)
                running = running[staying]
            step = self.advance()
        places = torch.where(scores == -torch.inf, places[:, :1], places)
        self._become(_joined(parts).select(places.flatten()), scores)

    def _admit(
        self, is_there: Tensor, running: Tensor, scores: Tensor, places: Tensor, parts: list[Any]
    ) -> None:
        """Let the hypotheses that have just arrived compete with those that came before."""
        size = scores.shape[1]
        rivals = torch.cat([scores[running], self.scores.masked_fill(~is_there, -torch.inf)], 1)
        scores[running], best = rivals.topk(size, 1)
        is_new = (best >= size) & (scores[running] > -torch.inf)
        numbers = is_new.flatten().cumsum(0).view_as(best) - 1
        numbers += sum(len(part.trail.end) for part in parts)
        old = places[running].gather(1, best.clamp(max=size - 1))
        places[running] = torch.where(is_new, numbers, old)
        rows = best - size + self.scores.shape[1] * count(len(running), best.device)[:, None]
        parts.append(self._hypotheses().select(rows[is_new]))

    def best_rows(self) -> Tensor:
        """[S] the row of each sentence's best hypothesis."""
        return count(len(self.scores), self.scores.device) * self.scores.shape[1]


class Analyst:
    """Describes the beams of some sentences at one word after another."""

    def __init__(self, beam: WordBeam) -> None:
        self._built = torch.zeros_like(beam.trail.built)
        """The trail of each sentence's best hypothesis at the word before."""
        self._totals = torch.zeros_like(beam.trail.lexical)
        """The log-probability of each sentence's prefix."""

    def __call__(self, beam: WordBeam, sentences: Tensor, words: Tensor) -> list[Analysis]:
        """The beam has these `sentences` [S], each at its word of `words`."""
        best, weights = beam.best_rows(), beam.scores.softmax(1)
        built, totals = beam.trail.built[best], beam.scores.logsumexp(1)
        is_earlier = columns(built) < words[:, None]
        surprisal = (self._totals[sentences] - totals).clamp(min=0)
        lexical = -(weights * beam.trail.lexical.view_as(weights)).sum(1)
        parts = [surprisal, lexical, (surprisal - lexical).clamp(min=0)]
        values = [
            *((_BITS * x).tolist() if beam.system.generative else [None] * len(x) for x in parts),
            (_BITS * torch.special.entr(weights).sum(1)).abs().tolist(),
            beam.trail.actions[best, words].tolist(),
            beam.system.stack_depth(beam.state)[best].tolist(),
            ((built != self._built[sentences]) & is_earlier).any(1).tolist(),
        ]
        self._built[sentences], self._totals[sentences] = built, totals
        return list(map(Analysis, *values))


def score_of_end(logit: Tensor, ends: Tensor) -> Tensor:
    """The log-probability that the sentence ends where it `ends`, and goes on elsewhere."""
    return logsigmoid(torch.where(ends, logit, -logit))


def _joined(parts: list[Hypotheses]) -> Hypotheses:
    """The rows of all parts. A stack-LSTM's history grows wider from step to step."""

    def join(tensors: tuple[Tensor, ...]) -> Tensor:
        if tensors[0].dim() != 2:
            return torch.cat(tensors)
        return torch.cat([widen(each, max(t.shape[1] for t in tensors)) for each in tensors])

    return parts[-1].with_tensors(map(join, zip(*map(Rows.tensors, parts), strict=True)))
