"""Greedy search, beams and sampling on a GPU, with each step replayed as one CUDA graph.

A plain step is some hundred small kernels, and Python takes longer to launch each than the GPU
takes to run it. The step that is recorded is the plain one, as a `Routine` calls it, for a whole
group of sentences. A graph has fixed shapes, so the number of sentences, their length and the
stack's reach are rounded up to powers of two, and finished rows stay in the group.
"""

import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.arena import Arena
from parsers.compiling.base import FastSearch
from parsers.compiling.cuda_graphs import Graph
from parsers.scorers.base import Memory, Scorer
from parsers.search.beam import Beam
from parsers.search.greedy import Greedy
from parsers.search.loop_state import LoopState, NotCompiled, fixed
from parsers.search.routines import Routine
from systems.tensors import power_of_two, to_device
from systems.unroll import by_length
from treebanks.sentence import BLANK, Sentence

_STEPS = 8
"""How many steps are replayed between two reads from the device."""
_SHORTEST = 16
_GROUP_SCALE, _TRAINING_SCALE = 8, 2
"""A group's size, padding and hypotheses included, as a multiple of the scorer's `step_tokens`.
In training, the search also holds a log of its steps."""
_MOST_GRAPHS = 256
_ROOM_FOR_A_WORD = 4
"""The first size of the log, and of a scorer's pools for each hypothesis. Both grow as needed."""


@dataclass
class _Step:
    graph: Graph
    growth: list[int]
    """How much one step adds to each of the loop's growing parts."""


class ReplayedSearch(FastSearch):
    """Its graphs read the scorer's weights in place, so they stay valid during training."""

    def __init__(
        self, scorer: Scorer, size: int, on_failure: Callable[[NotCompiled], None]
    ) -> None:
        super().__init__(scorer, size, on_failure)
        self._steps: dict[Hashable, _Step] = {}
        self._arena, self._lock = Arena(on_move=self._steps.clear), threading.Lock()
        self._addresses: list[int] = []
        self._failed: set[Hashable] = set()
        self._longest_trees: dict[int, Sentence] = {}

    def _for_scorer(self, scorer: Scorer) -> FastSearch:
        return ReplayedSearch(scorer, self._size, self._on_failure)

    def group_tokens(self, uncompiled: int) -> int:
        return uncompiled if self._failed else _GROUP_SCALE * uncompiled

    def run(
        self, routine: Routine, memory: Memory, sentences: Sequence[Sentence]
    ) -> tuple[list[int], list[Any]] | None:
        if routine.key in self._failed:
            return None
        lengths = [_padded_length(sentence) for sentence in sentences]
        scale = _TRAINING_SCALE if routine.needs_trees else _GROUP_SCALE
        tokens = power_of_two(scale * self._scorer.step_tokens)
        groups = by_length(lengths, tokens // power_of_two(routine.width * routine.runs))
        # The arena outlives this call, so its tensors may not be those of inference mode.
        with (
            self._lock,
            torch.inference_mode(False),
            torch.no_grad(),
            torch.autocast(memory.lengths.device.type, enabled=False),
        ):
            self._follow_weights()
            try:
                results = [self._search(routine, memory, sentences, group) for group in groups]
            except NotCompiled as reason:
                self._failed.add(routine.key)
                self._arena.clear()
                self._on_failure(reason)
                return None
            except RuntimeError:
                self._arena.clear()  # If memory has run out, the caller tries fewer sentences.
                raise
        return list(chain(*groups)), results

    def _follow_weights(self) -> None:
        """Forget the graphs if a weight has moved, as it does when a model is loaded or cast."""
        weights = chain(self._scorer.parameters(), self._scorer.buffers())
        if (addresses := [each.data_ptr() for each in weights]) != self._addresses:
            self._addresses = addresses
            self._steps.clear()

    def _search(
        self, routine: Routine, memory: Memory, sentences: Sequence[Sentence], group: list[int]
    ) -> Any:
        some = [sentences[index] for index in group]
        rows = group + group[:1] * (power_of_two(len(group)) - len(group))
        widest = self._widest(routine, max(some, key=len))
        memory = replace(memory, longest=len(widest))
        padded = [*(sentences[index] for index in rows), widest]
        room = _ROOM_FOR_A_WORD * _padded_length(widest)
        loop = routine.start(memory, to_device(rows, memory.lengths.device), padded, room)
        search = routine.search(memory.brief(slice(group[0], group[0] + 1)), some[0])
        # The first step differs from the others: it makes the scorer's history.
        loop = routine.advanced(search, loop, memory)
        loop.history = fixed(loop.history, searches=1, room=room * len(loop.lengths))
        loop = self._finish(routine, search, loop, self._held_memory(memory))
        # Each tensor has equally many rows for each sentence, but a pool has one count for all.
        real = loop.change(lambda each: each[: max(len(each) // len(rows) * len(some), 1)])
        return routine.result(real, some)

    def _widest(self, routine: Routine, longest: Sentence) -> Sentence:
        """A sentence to size the state by, which is the same for many groups."""
        length = _padded_length(longest)
        if not routine.needs_trees:
            return self._blank(length)
        known = self._longest_trees.get(length, longest)
        self._longest_trees[length] = max(known, longest, key=len)
        return self._longest_trees[length]

    def _finish(
        self, routine: Routine, search: Greedy | Beam, loop: LoopState, memory: Memory
    ) -> LoopState:
        loop, whole_stack = self._held(loop), loop.state.reach
        for _ in range(0, self._system.max_steps(memory.longest) + _STEPS, _STEPS):
            reach, *filled = _progress(loop)
            if not reach:
                return loop
            loop.state.reach = min(power_of_two(reach + _STEPS), whole_stack)
            step = self._step(routine, search, loop, memory)
            needs = [now + _STEPS * more for now, more in zip(filled, step.growth, strict=True)]
            pairs = zip(loop.growing(), needs, strict=True)
            if full := [(part, need) for part, need in pairs if need > part.room]:
                for part, need in full:
                    part.make_room(max(2 * part.room, power_of_two(need)))
                loop = self._held(loop)
                step = self._step(routine, search, loop, memory)
            for _ in range(_STEPS):
                step.graph.replay()
        raise NotCompiled("a sentence did not finish")

    def _step(
        self, routine: Routine, search: Greedy | Beam, loop: LoopState, memory: Memory
    ) -> _Step:
        """The graph for a loop of these shapes. Recording one leaves the loop as it was."""
        own = loop.own_tensors()
        shared = [*memory.tables.values(), *(pool.rows for pool in loop.pools())]
        key = (
            routine.key,
            (memory.only_words, memory.longest, loop.state.reach, *loop.numbers()),
            tuple((each.shape, each.dtype) for each in (*own, *shared)),
        )
        if key in self._steps:
            return self._steps[key]
        if len(self._steps) == _MOST_GRAPHS:
            del self._steps[next(iter(self._steps))]
        saved, device = [each.clone() for each in own], loop.reach.device

        def step() -> None:
            loop.become(routine.advanced(search, loop, memory))

        with torch.random.fork_rng([device] if device.type == "cuda" else []):
            before = _progress(loop)[1:]
            step()
            growth = [now - then for now, then in zip(_progress(loop)[1:], before, strict=True)]
            sibling = next((each.graph for each in self._steps.values()), None)
            self._steps[key] = _Step(Graph(step, device, sibling), growth)
        for tensor, value in zip(own, saved, strict=True):
            tensor.copy_(value)
        return self._steps[key]

    def _held(self, loop: LoopState) -> LoopState:
        """The loop with its tensors in the arena."""
        for number, pool in enumerate(loop.pools()):
            pool.rows = self._arena.hold_table(("pool", number), pool.rows)
        numbers = count()
        return loop.change(lambda tensor: self._arena.hold(next(numbers), tensor))

    def _held_memory(self, memory: Memory) -> Memory:
        arena, tables = self._arena, {}
        for name, table in memory.tables.items():
            is_of_words = table.shape != self._shapes_for_one_word[name]
            tables[name] = (arena.hold_table if is_of_words else arena.hold)(name, table)
        return replace(memory, tables=tables)

    @cached_property
    def _shapes_for_one_word(self) -> dict[str, torch.Size]:
        """A table of such a shape may be used whole, so it is not padded."""
        vectors = torch.zeros(1, self._size, device=self._scorer.allowed.device)
        tables = self._scorer.tables(vectors, [Sentence([BLANK])])
        return {name: table.shape for name, table in tables.items()}


def _padded_length(sentence: Sentence) -> int:
    return max(power_of_two(len(sentence)), _SHORTEST)


def _progress(loop: LoopState) -> list[int]:
    """The reach that any sentence needs, and how full each growing part is, in one read."""
    parts: list[Tensor] = [loop.reach, *(part.filled for part in loop.growing())]
    return torch.stack([each.max() for each in parts]).tolist()
