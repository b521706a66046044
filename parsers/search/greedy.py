"""Greedy search: the best move, then its best labels."""

from collections.abc import Sequence

from torch import Tensor

from parsers.scorers.base import Memory, Scorer
from parsers.search.k_best import KBest
from systems.base import Action, State
from systems.tensors import best_column
from systems.unroll import Policy, unroll_to_trees
from treebanks.sentence import Sentence


class Greedy(Policy):
    def __init__(self, scorer: Scorer, memory: Memory) -> None:
        super().__init__(len(memory.lengths), memory.lengths.device)
        self.scorer, self.system = scorer, scorer.system
        self.memory = memory.select(self.rows)
        self.previous: Action | None = None

    def act(self, state: State) -> Action:
        view = self.system.view(state, self.scorer.reads_stacks)
        summary = self.scorer.step(self.memory, view, self.previous)
        move = self.choose_move(self.scorer.move_logits(self.memory, summary, view))
        action = self.previous = self.system.action(state, move)
        action.labels = self.choose_labels(summary, action)
        return action

    def choose_move(self, logits: Tensor) -> Tensor:
        return best_column(logits)

    def choose_labels(self, summary: Tensor, action: Action) -> Tensor:
        return self.scorer.best_labels(self.memory, summary, action)

    def keep(self, rows: Tensor) -> None:
        super().keep(rows)
        self.memory = self.memory.select(rows)
        self.previous = self.previous and self.previous.select(rows)


def greedy_search(scorer: Scorer, memory: Memory, sentences: Sequence[Sentence]) -> KBest:
    """Each tree's score is left at 0."""
    state = scorer.system.initial(sentences, memory.lengths.device)
    trees = unroll_to_trees(scorer.system, sentences, state, Greedy(scorer, memory))
    return [[(tree, 0.0)] for tree in trees]
