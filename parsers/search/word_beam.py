"""Word-synchronous beam search (Stern et al. 2017), over S sentences at once.

For each word, the hypotheses run a `Race`, whose winners go on to the next word. The end of the
sentence is word n + 1.

A parser that predicts no words is trained for the ordinary beam, so it parses with that. `advance`
then takes the steps, and `caught_up` shows what the hypotheses would make of the latest word.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from parsers.scorers.base import Memory, Scorer
from parsers.search.race import Race
from parsers.search.trail import Hypotheses, Trail, TrailedBeam
from systems.tensors import columns, count
from treebanks.sentence import Sentence

Predict = Callable[[Tensor, Tensor, Tensor], tuple[Tensor, Tensor]]
"""A `WordPredictor` for given words: from words, summaries and kinds to scores and logits."""
_ACTIONS_FOR_A_KEPT = 10
_BITS = 1 / math.log(2)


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


class WordBeam(TrailedBeam):
    """`width` hypotheses take each action. A generative parser keeps a tenth at each word."""

    def __init__(
        self, scorer: Scorer, memory: Memory, sentences: Sequence[Sentence], width: int
    ) -> None:
        super().__init__(scorer, memory, sentences, width)
        self.kept = math.ceil(width / _ACTIONS_FOR_A_KEPT) if self.system.generative else width
        none = memory.lengths.new_zeros(len(sentences), max(map(len, sentences)) + 2)
        zeros = self.scores[:, 0].clone()
        self.trail = Trail(none, none.clone(), zeros, zeros - torch.inf, zeros.clone())

    def keep(self, sentences: Tensor) -> None:
        size = self.scores.shape[1]
        rows = (sentences[:, None] * size + count(size, sentences.device)).flatten()
        self.become(self.hypotheses().select(rows), self.scores[sentences])

    def caught_up(self, sentences: Tensor, words: Tensor) -> Self:
        """A copy of these sentences' beams, in which every hypothesis has dealt with `words`.

        Beam training compares equally long derivations, and so leaves the mean score of an action
        to chance. These hypotheses differ in length, so each further action pays that mean.
        """
        other = copy.copy(self)
        other.keep(sentences)
        mean = other.scores[:, 0] / other.trail.actions[other.best_rows()].sum(1)
        other.trail.toll = mean.repeat_interleave(self.width)
        other.become(*Race(other, words, self.kept).winners())
        return other

    def read(self, word: int, predict: Predict, places: Tensor, best: int = 1) -> None:
        """Bring a generative parser to the next word, which is at `places` [S] for `predict`.

        A sentence that has no such word is finished, and keeps at least `best` hypotheses.
        """
        ends = self.state.lengths < word
        self.trail.lexical = score_of_end(self.trail.end, ends)
        self.scores = self.scores + self.trail.lexical.view_as(self.scores)
        ends = ends.view_as(self.scores)[:, :1]

        def score_word(arrived: Hypotheses, owners: Tensor, summary: Tensor) -> Tensor:
            rows, trail = (~ends[owners, 0]).nonzero()[:, 0], arrived.trail
            scores, kinds = torch.zeros_like(trail.lexical), arrived.previous.kind[rows]
            scores[rows], trail.end[rows] = predict(places[owners[rows]], summary[rows], kinds)
            trail.lexical += scores
            return scores

        words = torch.full_like(places, word)
        self.become(*Race(self, words, max(self.kept, best), score_word).winners())
        self.scores.masked_fill_(~ends & (columns(self.scores) >= self.kept), -torch.inf)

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
