"""Greedy search and beam search, with the whole loop over a sentence's steps in machine code.

The step that is traced is the one that runs uncompiled: `Greedy.act` with `System.apply`, or
`Beam.advance`. It is traced for one sentence, so no row waits for another.
"""

import logging
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.code_builder import CodeBuilder, NotCompiled, storage_of
from parsers.compiling.layers import compile_layers, fewest_bits
from parsers.compiling.program import LEAST_REACH, Inputs, Program
from parsers.compiling.tracing import WithoutReading, trace
from parsers.model.network import Model
from parsers.scorers.base import Memory, Scorer
from parsers.search.beam import Beam, scored_trees
from parsers.search.greedy import Greedy
from parsers.search.k_best import KBest
from systems.base import Action, State, System
from systems.tensors import Rows
from systems.unroll import by_length
from treebanks.sentence import BLANK, Sentence

log = logging.getLogger(__name__)
_UNLIMITED = 2**62
_SHORTEST = 8
"""States are at least as wide as for this many words, so none is narrower than those traced."""
_PROBES = (_SHORTEST, _UNLIMITED, 3), (29, LEAST_REACH, 1), (400, 17, 70)
"""For each trace: the words of its sentence, its reach, and other words in the scorer's tables."""
_GROUP_TOKENS = 5_000
"""Their tables stay in the processor's cache, and in memory that the process already has."""


@dataclass
class LoopState(Rows):
    """What goes from step to step, for S sentences with K hypotheses each."""

    reach: Tensor
    """[S] see `Inputs.own`."""
    scores: Tensor
    """[S, K]"""
    offsets: Tensor
    """[S * K] of the scorer's memory."""
    lengths: Tensor
    state: State

    def tensors(self) -> list[Tensor]:
        return [value for _, value in _fields(self) if isinstance(value, Tensor)]

    def others(self) -> list[Any]:
        """What the state holds beside tensors and its reach."""
        return [v for name, v in _fields(self) if name != "reach" and not isinstance(v, Tensor)]

    def inputs(self, memory: Memory) -> Inputs:
        tables = [table.contiguous() for table in memory.tables.values()]
        numbers = [each for each in self.others() if isinstance(each, int)]
        return Inputs(self.tensors(), tables, self.state.reach, numbers)


def _fields(rows: Rows) -> Iterator[tuple[str, Any]]:
    for name, value in vars(rows).items():
        yield from _fields(value) if isinstance(value, Rows) else [(name, value)]


def compile_model(model: Model, precision: str) -> "CompiledSearch | None":
    """Compile the model's layers in place, and give its search. None, with a notice, if we can't.

    The precision "auto" is integers if the encoder and the processor suit, else float32.
    """
    bits = fewest_bits() if precision == "auto" and model.encoder.parses_in_bfloat16 else 32
    try:
        if not model.scorer.allowed.is_cpu:
            raise NotCompiled("only a CPU's work is compiled")
        if precision != "bf16":
            with torch.inference_mode():
                compile_layers(model, bits)
    except NotCompiled as reason:
        log.warning(f"The parser runs uncompiled, because {reason}.")
        return None
    # Once glibc has seen a block this large freed, it keeps each group's tables for the next.
    torch.empty(31 << 20, dtype=torch.uint8)
    return CompiledSearch(model.scorer, model.encoder.size)


class CompiledSearch:
    """Compiles each kind of search when it is first asked for. Threads may share it."""

    def __init__(self, scorer: Scorer, size: int) -> None:
        self._scorer, self._system, self._size = scorer, scorer.system, size
        self._programs: dict[Any, Program | None] = {}
        self._lock = threading.Lock()

    def group_tokens(self, uncompiled: int) -> int:
        """How many tokens to encode and search at once. Only uncompiled steps gain by many."""
        return uncompiled if None in self._programs.values() else _GROUP_TOKENS

    def __call__(
        self, memory: Memory, sentences: Sequence[Sentence], width: int, best: int | None
    ) -> KBest | None:
        """As `beam_search`, or greedy search if `best` is None. None if it can't be compiled."""
        key = width, best is None, memory.only_words, *(t.dtype for t in memory.tables.values())
        try:
            if key not in self._programs:
                with self._lock:
                    if key not in self._programs:
                        self._programs[key] = self._compile(memory, width, best is None)
            program = self._programs[key]
            return self._run(program, memory, sentences, width, best or 1) if program else None
        except NotCompiled as reason:
            self._programs[key] = None
            log.warning(f"The search runs uncompiled, because {reason}.")
            return None

    def _compile(self, like: Memory, width: int, greedy: bool) -> Program:
        try:
            # Inference mode would hide what composite operations, such as `linear`, are made of.
            with torch.inference_mode(False), torch.no_grad():
                program = Program([self._trace(like, width, greedy, *each) for each in _PROBES])
        except NotCompiled:
            raise
        except (
            Exception
        ) as error:  # If it is the system's own, the uncompiled search will raise it.
            raise NotCompiled(f"tracing a step failed with {error!r}") from error
        program.build("greedy search" if greedy else f"a beam of {width}")
        return program

    def _run(
        self, program: Program, memory: Memory, sentences: Sequence[Sentence], width: int, best: int
    ) -> KBest:
        found: KBest = [[] for _ in sentences]
        # A state is as wide as the longest sentence of its group.
        for group in by_length(list(map(len, sentences)), 2 * _GROUP_TOKENS // width):
            some = [sentences[index] for index in group]
            carried = self._start(memory, torch.tensor(group), some, width)
            program.run(carried.inputs(memory), self._system.max_steps(len(some[-1])) + 1)
            trees = scored_trees(self._system, carried.state, carried.scores, some, best)
            for index, candidates in zip(group, trees, strict=True):
                found[index] = candidates
        return found

    def _start(
        self, memory: Memory, rows: Tensor, sentences: Sequence[Sentence], width: int
    ) -> LoopState:
        """The sentences come shortest first. All hypotheses but the first are spare."""
        filler = [_blank(_SHORTEST)] if len(sentences[-1]) < _SHORTEST else []
        owners = torch.arange(len(rows) * width) // width
        state = self._system.initial([*sentences, *filler]).select(owners)
        scores = torch.full((len(rows), width), -torch.inf)
        scores[:, 0] = 0
        brief = memory.brief(rows[owners])
        return LoopState(self._reach(state, len(rows)), scores, brief.offsets, brief.lengths, state)

    def _reach(self, state: State, sentences: int) -> Tensor:
        """What `narrow` would make of the reach for one step, if the system has the usual one."""
        depth = state.stack.size.view(sentences, -1).amax(1)
        usual = type(self._system).narrow is System.narrow
        return depth + 1 if usual else torch.full_like(depth, _UNLIMITED)

    def _trace(
        self, like: Memory, width: int, greedy: bool, length: int, reach: int, others: int
    ) -> tuple[Inputs, CodeBuilder]:
        sentences = [_blank(length), _blank(others)]
        memory = self._scorer.start(torch.zeros(length + others, self._size), sentences)
        tables = {
            k: v.to(like.tables[k].dtype).contiguous().clone() for k, v in memory.tables.items()
        }
        memory = replace(memory, tables=tables, only_words=like.only_words)
        beam = None if greedy else Beam(self._scorer, memory, sentences[:1], width)
        first, carried = (
            self._start(memory, torch.tensor([0]), sentences[:1], width) for _ in "12"
        )
        first.state.reach = carried.state.reach = min(reach, carried.state.reach)
        # Rehearsals make the constants that are made only once, and give an earlier action.
        previous = self._step(first, memory, beam, None)
        with WithoutReading():
            self._step(first, memory, beam, None)
        # So the traces differ if the scorer looks at that action, which the loop does not keep.
        earlier = None if length == _SHORTEST else previous
        inputs = carried.inputs(memory)
        return inputs, trace(
            lambda: self._step(carried, memory, beam, earlier), [*inputs.own, *inputs.shared]
        )

    def _step(
        self, carried: LoopState, memory: Memory, beam: Beam | None, previous: Action | None
    ) -> Action | None:
        """One step of one sentence, which leaves its result in the tensors that it started from."""
        before, others, after = carried.tensors(), carried.others(), replace(carried)
        memory = replace(memory, offsets=carried.offsets, lengths=carried.lengths)
        search: Beam | Greedy = beam or Greedy(self._scorer, memory)
        search.previous = previous
        if isinstance(search, Greedy):
            self._system.apply(after.state, search.act(after.state))
        else:
            search.state, search.memory, search.scores = after.state, memory, after.scores
            search.advance()
            after.state, after.scores = search.state, search.scores
        if search.memory.history is not None:
            raise NotCompiled("the scorer keeps a history of its own")
        if after.others() != others:
            raise NotCompiled("a step changes a part of the state that is no tensor")
        after.reach = self._reach(after.state, 1) * ~self._system.finished(after.state).all()
        _move_into(before, after.tensors())
        return search.previous


def _move_into(targets: list[Tensor], values: list[Tensor]) -> None:
    if [(t.shape, t.dtype) for t in targets] != [(v.shape, v.dtype) for v in values]:
        raise NotCompiled("a step changes the shape or type of a state's tensor")
    storages = set(map(storage_of, targets))
    changed = [
        (target, value.clone() if storage_of(value) in storages else value)
        for target, value in zip(targets, values, strict=True)
        if value is not target
    ]
    for target, value in changed:
        target.copy_(value)


def _blank(length: int) -> Sentence:
    return Sentence([BLANK] * length)
