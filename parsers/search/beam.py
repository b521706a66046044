"""Beam search over S sentences at once. Hypothesis k of sentence s is row s * K + k.

An action is a series of decisions (the move, then each label), and the beam is pruned after each.
So labels are scored for K moves only, and a beam of one is greedy search. A finished hypothesis
stays in the beam by IDLE, which leaves its score as it is, until all of its rivals have finished.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor

from parsers.scorers.base import Memory, Scorer
from parsers.search.k_best import KBest
from systems.base import Action, State, System
from systems.tensors import NONE, constant, count, may_read
from systems.unroll import CHECK_EVERY
from treebanks.sentence import Sentence


class Beam:
    def __init__(
        self, scorer: Scorer, memory: Memory, sentences: Sequence[Sentence], width: int
    ) -> None:
        self.scorer, self.system, self.width = scorer, scorer.system, width
        # The beam starts with one row for each sentence, and widens at its first step.
        self.state = self.system.initial(sentences, memory.lengths.device)
        self.memory = memory.select(count(len(sentences), memory.lengths.device))
        self.scores = torch.zeros(len(sentences), 1, device=memory.lengths.device)
        self.previous: Action | None = None
        self.limit = self.system.max_steps(max(map(len, sentences)))

    def prune(self, scores: Tensor) -> tuple[Tensor, Tensor]:
        """Keep the K best of choices [rows, C]. Returns the row and the choice of each."""
        sentences, hypotheses = self.scores.shape
        choices = scores.shape[1]
        totals = (self.scores.view(-1, 1) + scores).view(sentences, hypotheses, choices)
        self.scores, best = highest(totals, self.width)
        # A spare place holds a copy of the best hypothesis, so that every action is legal.
        best = torch.where(self.scores == -torch.inf, best[:, :1], best)
        rows = best // choices + hypotheses * count(sentences, best.device)[:, None]
        return rows.flatten(), (best % choices).flatten()

    def advance(self) -> tuple[Tensor, Tensor]:
        """Take one step. Returns the summaries before it, and the row that each row continues."""
        scorer, system = self.scorer, self.system
        view = system.view(self.state, scorer.reads_stacks)
        summary = scorer.step(self.memory, view, self.previous)
        rows, moves = self.prune(scorer.move_scores(self.memory, summary, view))
        action = system.action(self.state.brief(rows), moves)
        takes, labels = system.takes(action.kind), action.labels
        kept = count(len(rows), rows.device)
        for field, scores in enumerate(self._label_choices(summary, rows, action, takes)):
            again, choice = self.prune(scores.index_select(0, kept) if field else scores)
            kept, labels = kept[again], labels.index_select(0, again)
            labels[:, field] = choice
        rows = rows[kept]
        self.state, self.memory = self.state.select(rows), self.memory.select(rows)
        self.previous = action.select(kept)
        self.previous.labels = torch.where(takes.index_select(0, kept), labels, NONE)
        system.apply(self.state, self.previous)
        return summary, rows

    def _label_choices(
        self, summary: Tensor, rows: Tensor, action: Action, takes: Tensor
    ) -> Iterator[Tensor]:
        """For each field [rows, labels]. A row that does not take it has one free choice."""
        size = len(rows)
        some = takes.any(1).nonzero()[:, 0] if may_read(takes) else None
        if some is not None:
            rows, action, takes = rows[some], action.select(some), takes.index_select(0, some)
        memory, summary = self.memory.brief(rows), summary.index_select(0, rows)
        for field, logits in enumerate(self.scorer.label_logits(memory, summary, action)):
            free = constant((0.0, *[-torch.inf] * (logits.shape[1] - 1)), logits.device)
            scores = torch.where(takes[:, field, None], self.scorer.normalize(logits), free)
            if some is not None:
                scores = free.repeat(size, 1).index_copy_(0, some, scores)
            yield scores

    def run(self, steps: int = CHECK_EVERY) -> None:
        if self.limit < -CHECK_EVERY:
            raise RuntimeError(f"{type(self.system).__name__} did not finish within its bound")
        self.limit -= steps
        self.system.narrow(self.state, steps)
        for _ in range(steps):
            self.advance()

    def finished(self) -> Tensor:
        """[S] whether every hypothesis of a sentence has finished."""
        return self.system.finished(self.state).view_as(self.scores).all(1)

    def rows_of(self, sentences: Tensor, best: int) -> Tensor:
        return (sentences[:, None] * self.width + count(best, sentences.device)).flatten()

    def keep(self, sentences: Tensor) -> None:
        rows = self.rows_of(sentences, self.width)
        self.state, self.memory = self.state.select(rows), self.memory.select(rows)
        self.previous = self.previous and self.previous.select(rows)
        self.scores = self.scores[sentences]


def highest(totals: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The k highest of each [H, C] in totals [S, H, C], and their places in it as one row."""
    _, hypotheses, choices = totals.shape
    if hypotheses > 1 and choices > 4 * k and may_read(totals):
        # They lie in the k columns with the highest tops, and on a CPU sorting takes the time.
        columns = totals.amax(1).topk(k, 1).indices
        fewer = totals.gather(2, columns[:, None].expand(-1, hypotheses, -1))
        scores, best = fewer.flatten(1).topk(k, 1)
        return scores, best // k * choices + columns.gather(1, best % k)
    row = totals.flatten(1)
    if row.shape[1] < k:
        row = torch.nn.functional.pad(row, (0, k), value=-torch.inf)
    return row.topk(k, 1)


def beam_search(
    scorer: Scorer, memory: Memory, sentences: Sequence[Sentence], width: int, best: int
) -> KBest:
    """For each sentence, the tree and score of up to `best` derivations, the best first."""
    beam = Beam(scorer, memory, sentences, width)
    waiting = list(range(len(sentences)))
    results: KBest = [[] for _ in sentences]
    while waiting:
        beam.run()
        finished = beam.finished()
        if int(finished.sum()) * 4 < len(waiting):
            continue
        leaving, staying = finished.nonzero()[:, 0], (~finished).nonzero()[:, 0]
        owners = [waiting[index] for index in leaving.tolist()]
        final = beam.state.select(beam.rows_of(leaving, best))
        some = [sentences[owner] for owner in owners]
        found = scored_trees(scorer.system, final, beam.scores[leaving, :best], some, best)
        for owner, candidates in zip(owners, found, strict=True):
            results[owner] = candidates
        waiting = [waiting[index] for index in staying.tolist()]
        beam.keep(staying)
    return results


def scored_trees(
    system: System[Any], final: State, scores: Tensor, sentences: Sequence[Sentence], best: int
) -> KBest:
    """The first `best` trees of each sentence, from finished hypotheses with scores [S, K]."""
    if scores.shape[1] > best:
        final = final.select(
            torch.arange(scores.numel(), device=scores.device).view_as(scores)[:, :best].flatten()
        )
    trees = system.trees(final, [sentence for sentence in sentences for _ in range(best)])
    totals = (score for row in scores.tolist() for score in row[:best])
    found = list(zip(trees, totals, strict=True))
    if best == 1:
        return [[each] for each in found]
    return [
        [each for each in found[start : start + best] if each[1] > -torch.inf]
        for start in range(0, len(found), best)
    ]
