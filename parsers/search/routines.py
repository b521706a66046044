"""What a compiled or replayed loop runs. A routine steps the very search that runs uncompiled."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from parsers.scorers.base import Memory, Scorer
from parsers.search.beam import Beam, scored_trees
from parsers.search.greedy import Greedy
from parsers.search.k_best import KBest
from parsers.search.loop_state import LoopState
from parsers.search.sampling import Sampler, Sampling
from systems.base import State, System
from systems.tensors import count, to_device
from treebanks.sentence import Sentence

UNLIMITED = 2**62
"""The reach of a system that may need its whole stack at any step."""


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

    def start(
        self, memory: Memory, rows: Tensor | None, sentences: Sequence[Any], room: int
    ) -> LoopState:
        """The state before the first step, without the scorer's history.

        `rows` has the sentences' places in `memory`. It is None for a sentence that is traced,
        which is searched only once. One more sentence may follow, to make the state wider.
        """
        device = memory.lengths.device
        places, runs = (count(1, device), 1) if rows is None else (rows, self.runs)
        size, copies = places.shape[0] * runs, runs * self.width
        state, owners = self.system.initial(sentences, device), count(size * self.width, device)
        if copies > 1:
            places = places[owners := owners // copies]
        # The loop changes its tensors in place, so it must not share any.
        state = state.map(_copy) if copies == 1 and size == len(sentences) else state.select(owners)
        brief = memory.brief(places)
        scores = torch.zeros(size, self.width, device=device)
        if self.width > 1:  # A beam starts with one hypothesis.
            scores[:, 1:] = -torch.inf
        loop = LoopState(self._reach(state, size), scores, brief.offsets, brief.lengths, state)
        self.extend(loop, sentences, rows, room)
        return loop

    def extend(  # noqa: B027
        self, loop: LoopState, sentences: Sequence[Any], rows: Tensor | None, room: int
    ) -> None:
        """Give the loop its `extra`, and its `log` with `room` for entries, if it needs them."""

    def advanced(self, search: Greedy | Beam, loop: LoopState, memory: Memory) -> LoopState:
        """The state one step later. Some of the loop's tensors are changed, and some replaced."""
        after = loop.map(lambda tensor: tensor)
        search.memory = replace(
            memory, offsets=after.offsets, lengths=after.lengths, history=after.history
        )
        search.previous = after.previous
        over = self.step(search, after) | (loop.reach == 0)
        after.history, after.previous = search.memory.history, search.previous
        after.reach = self._reach(after.state, len(over)) * ~over
        return after

    def _reach(self, state: State, sentences: int) -> Tensor:
        """What `narrow` would make of the reach for one step, if the system has the usual one."""
        depth = state.stack.size.view(sentences, -1).amax(1)
        usual = type(unconstrained(self.system)).narrow is System.narrow
        return depth + 1 if usual else torch.full_like(depth, UNLIMITED)

    @abstractmethod
    def search(self, memory: Memory, sentence: Any) -> Greedy | Beam:
        """A search, made for any one sentence. Each step points it at the loop's tensors."""

    @abstractmethod
    def step(self, search: Any, loop: LoopState) -> Tensor:
        """Advance the loop. Returns [S] whether each sentence's search is over."""

    @abstractmethod
    def result(self, loop: LoopState, sentences: Sequence[Any]) -> Any: ...


class GreedyRoutine(Routine):
    title = "greedy search"

    def search(self, memory: Memory, sentence: Any) -> Greedy:
        return Greedy(self.scorer, memory)

    def step(self, search: Any, loop: LoopState) -> Tensor:
        self.system.apply(loop.state, search.act(loop.state))
        return self.system.finished(loop.state)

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

    def extend(
        self, loop: LoopState, sentences: Sequence[Any], rows: Tensor | None, room: int
    ) -> None:
        loop.extra = self.sampling.draws(len(loop.reach), loop.reach.device)

    def search(self, memory: Memory, sentence: Any) -> Greedy:
        draws = self.sampling.draws(1, memory.lengths.device)
        return Sampler(self.scorer, memory, self.sampling, draws)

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
        return search.finished()

    def result(self, loop: LoopState, sentences: Sequence[Any]) -> Any:
        return scored_trees(self.system, loop.state, loop.scores, sentences, self.best)


def _copy(tensor: Tensor) -> Tensor:
    return tensor.clone().contiguous()


def unconstrained(part: Any) -> Any:
    """A system or a scorer itself, without the wrapper that `keep=` may have put around it."""
    return part if isinstance(part, (System, Scorer)) else part.plain


def _shared_trees(system: System[Any], final: State, sentences: Sequence[Sentence]) -> KBest:
    """The trees of equally many rows for each sentence. Each distinct row's is built once."""
    runs, columns = len(final.lengths) // len(sentences), final.tensors()
    cells = torch.cat([each.reshape(len(each), -1).view(torch.uint8) for each in columns], 1)
    firsts: dict[tuple[int, bytes], int] = {}
    owners = [
        firsts.setdefault((row // runs, content.tobytes()), row)
        for row, content in enumerate(cells.numpy(force=True))
    ]
    rows = list(firsts.values())
    distinct = final.select(to_device(rows, cells.device))
    built = system.trees(distinct, [sentences[row // runs] for row in rows])
    trees = {row: (tree, 0.0) for row, tree in zip(rows, built, strict=True)}
    return [[trees[row] for row in owners[at : at + runs]] for at in range(0, len(owners), runs)]
