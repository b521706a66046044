"""What the compiled loop runs. A routine steps the very search that runs uncompiled."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.loop_state import LoopState, tensors_of
from parsers.compiling.tracing import only_if
from parsers.scorers.base import Memory, Scorer
from parsers.search.beam import Beam, scored_trees
from parsers.search.greedy import Greedy
from parsers.search.k_best import KBest
from parsers.search.sampling import Sampler, Sampling
from systems.base import Action, State, System
from systems.tensors import NONE
from treebanks.sentence import Sentence


class Routine(ABC):
    title: str
    """What it is to the user."""
    width = 1
    """The hypotheses of a sentence."""
    runs = 1
    """How often each sentence is searched."""
    needs_trees = False
    """Whether its sentences must be trees."""

    def __init__(self, scorer: Scorer) -> None:
        self.scorer, self.system = scorer, scorer.system

    @property
    def key(self) -> Hashable:
        """Routines with equal keys share a program, so any other difference must be in the loop."""
        return self.title

    def start(  # noqa: B027
        self, loop: LoopState, sentences: Sequence[Any], rows: Tensor | None, room: int
    ) -> None:
        """Give the loop its `extra` and its `log`, if any.

        `rows` has the sentences' places in the batch, or is None for a sentence that is traced.
        One more sentence may follow them, which only makes the state wider.
        """

    @abstractmethod
    def search(self, memory: Memory, sentence: Any) -> Greedy | Beam:
        """The search of one sentence. Its `memory` and `previous` are set before each step."""

    @abstractmethod
    def step(self, search: Any, loop: LoopState) -> Tensor:
        """Advance the loop of one sentence. Returns whether its search is over."""

    @abstractmethod
    def result(self, loop: LoopState, sentences: Sequence[Any]) -> Any: ...


class GreedyRoutine(Routine):
    title = "greedy search"

    def search(self, memory: Memory, sentence: Any) -> Greedy:
        return skipping_needless_labels(Greedy(self.scorer, memory))

    def step(self, search: Any, loop: LoopState) -> Tensor:
        self.system.apply(loop.state, search.act(loop.state))
        return self.system.finished(loop.state).all()

    def result(self, loop: LoopState, sentences: Sequence[Any]) -> Any:
        return scored_trees(self.system, loop.state, loop.scores, sentences, 1)


class SamplingRoutine(GreedyRoutine):
    title = "sampling"

    def __init__(self, scorer: Scorer, sampling: Sampling) -> None:
        super().__init__(scorer)
        self.sampling, self.runs = sampling, sampling.size

    @property
    def key(self) -> Hashable:
        """One program serves all temperatures."""
        return self.title, self.sampling.size, self.sampling.samples

    def start(
        self, loop: LoopState, sentences: Sequence[Any], rows: Tensor | None, room: int
    ) -> None:
        loop.extra = self.sampling.draws(len(loop.reach), loop.reach.device)

    def search(self, memory: Memory, sentence: Any) -> Greedy:
        draws = self.sampling.draws(1, memory.lengths.device)
        return skipping_needless_labels(Sampler(self.scorer, memory, self.sampling, draws))

    def step(self, search: Any, loop: LoopState) -> Tensor:
        search.draws = loop.extra
        return super().step(search, loop)

    def result(self, loop: LoopState, sentences: Sequence[Any]) -> KBest:
        return _shared_trees(self.system, loop.state, sentences)


class BeamRoutine(Routine):
    def __init__(self, scorer: Scorer, width: int, best: int) -> None:
        super().__init__(scorer)
        self.title, self.width, self.best = f"a beam of {width}", width, best

    def search(self, memory: Memory, sentence: Any) -> Beam:
        return Beam(self.scorer, memory, [sentence], self.width)

    def step(self, search: Any, loop: LoopState) -> Tensor:
        search.state, search.scores = loop.state, loop.scores
        search.advance()
        loop.state, loop.scores = search.state, search.scores
        return self.system.finished(loop.state).all()

    def result(self, loop: LoopState, sentences: Sequence[Any]) -> Any:
        return scored_trees(self.system, loop.state, loop.scores, sentences, self.best)


def skipping_needless_labels(search: Greedy) -> Greedy:
    """Labels cost more than moves, and half of all moves take none."""

    def choose(summary: Tensor, action: Action) -> Tensor:
        needed, none = search.system.takes(action.kind).any(), torch.full_like(action.labels, NONE)
        return only_if(needed, lambda: always(summary, action), none)

    always = search.choose_labels
    search.choose_labels = choose  # type: ignore[method-assign]
    return search


def _shared_trees(system: System[Any], final: State, sentences: Sequence[Sentence]) -> KBest:
    """The trees of equally many rows for each sentence. Each distinct row's is built once."""
    runs, columns = len(final.lengths) // len(sentences), tensors_of(final)
    cells = torch.cat([each.reshape(len(each), -1).view(torch.uint8) for each in columns], 1)
    firsts: dict[tuple[int, bytes], int] = {}
    owners = [
        firsts.setdefault((row // runs, content.tobytes()), row)
        for row, content in enumerate(cells.numpy())
    ]
    rows = list(firsts.values())
    built = system.trees(final.select(torch.tensor(rows)), [sentences[row // runs] for row in rows])
    trees = {row: (tree, 0.0) for row, tree in zip(rows, built, strict=True)}
    return [[trees[row] for row in owners[at : at + runs]] for at in range(0, len(owners), runs)]
