"""Greedy search, beams and sampling, with the loop over a sentence's steps in machine code.

The step that is traced is the one that runs uncompiled: `Greedy.act` with `System.apply`, or
`Beam.advance`, as a `Routine` calls it. It is traced for one sentence, so no row waits for another.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.base import FastSearch
from parsers.compiling.code_builder import CodeBuilder
from parsers.compiling.program import LEAST_REACH, Inputs, Program
from parsers.compiling.remembering import remembered
from parsers.compiling.tracing import WithoutReading, only_if, trace
from parsers.runtime.forking import fork_safe_lock
from parsers.scorers.base import Memory, Scorer
from parsers.scorers.pool import Cache
from parsers.search.beam import Beam
from parsers.search.greedy import Greedy
from parsers.search.loop_state import LoopState, NotCompiled, fixed, idle_actions
from parsers.search.routines import UNLIMITED, Routine, unconstrained
from parsers.search.sampling import Sampler, Sampling
from systems.base import Action
from systems.tensors import NONE, to_device
from systems.unroll import by_length
from treebanks.sentence import BLANK, Sentence, lengths_of

_SHORTEST = 8
"""States are at least as wide as for this many words, so none is narrower than those traced."""
_PROBES = (_SHORTEST, UNLIMITED, 3), (29, LEAST_REACH, 1), (400, 17, 70)
"""For each trace: the words of its sentence, its reach, and other words in the scorer's tables."""
_LONGEST_TREE = 70
"""A routine that needs trees is traced on random ones, which an uncompiled search has to build."""
_GROUP_TOKENS = 5_000
"""Their tables stay in the processor's cache, and in memory that the process already has."""
_WORDS_THAT_REPAY, _ROWS_LIKE_A_STEP = 20_000, 50
"""Compiling takes about as long as an uncompiled search of that many words. A step of that search
has a fixed cost, which is about that of 50 more sentences in the batch."""
_ROOM_FOR_A_WORD = 16
"""In a scorer's pools and in a log, for each hypothesis. A search that needs more is run again."""
_SHARE_OF_A_CACHE = 4
"""A `Cache` gets only this part of that room, because each step reads all of it."""
_COMPILING = fork_safe_lock()


class CompiledSearch(FastSearch):
    """Compiles each kind of search when it is first asked for.

    One that `waits` gives None until it has been told to `expect` enough work to repay the
    compiling.

    One for a scorer that `learns` reads the weights anew at each call. It also tries again after a
    search that failed, so that what it does never depends on earlier calls.
    """

    def __init__(
        self,
        scorer: Scorer,
        size: int,
        on_failure: Callable[[NotCompiled], None],
        waits: bool = False,
        learns: bool = False,
    ) -> None:
        super().__init__(scorer, size, on_failure)
        self._learns, self._has_history = learns, _declares_history(scorer)
        self._programs: dict[Any, Program | None] = {}
        self._words_to_wait = _WORDS_THAT_REPAY if waits else 0

    def _for_scorer(self, scorer: Scorer) -> FastSearch:
        return CompiledSearch(scorer, self._size, self._on_failure, self._words_to_wait > 0)

    def expect(self, lengths: Sequence[int], width: int) -> None:
        self._words_to_wait -= width * sum(lengths) + _ROWS_LIKE_A_STEP * max(lengths)

    def stop_waiting(self) -> None:
        self._words_to_wait = 0

    def group_tokens(self, uncompiled: int) -> int:
        """Only uncompiled steps gain by many."""
        failed = None in self._programs.values()
        return uncompiled if failed or self._words_to_wait > 0 else _GROUP_TOKENS

    @torch.no_grad()
    def run(
        self, routine: Routine, memory: Memory, sentences: Sequence[Sentence]
    ) -> tuple[list[int], list[Any]] | None:
        if self._words_to_wait > 0:
            return None
        key = routine.key, memory.only_words, *(table.dtype for table in memory.tables.values())
        if self._learns:  # A program reads the weights where they were when it was traced.
            key += tuple(each.data_ptr() for each in self._scorer.parameters())
        try:
            if key not in self._programs:
                with _COMPILING:
                    if key not in self._programs:
                        self._programs[key] = self._compile(memory, routine)
            program = self._programs[key]
            return self._run(program, routine, memory, sentences) if program else None
        except NotCompiled as reason:
            self._programs[key] = self._programs.get(key) if self._learns else None
            self._on_failure(reason)
            return None

    def _compile(self, like: Memory, routine: Routine) -> Program:
        try:
            # Inference mode would hide what composite operations, such as `linear`, are made of.
            with (
                torch.inference_mode(False),
                torch.no_grad(),
                torch.autocast("cpu", enabled=False),
                torch.random.fork_rng([]),
            ):
                probes = zip(self._sentences_to_trace(routine), _PROBES, strict=True)
                program = Program([self._trace(like, routine, s, *rest[1:]) for s, rest in probes])
        except NotCompiled:
            raise
        # If the error is the system's own, the uncompiled search will raise it.
        except Exception as error:
            raise NotCompiled(f"tracing a step failed with {error!r}") from error
        program.build(routine.title)
        return program

    def _sentences_to_trace(self, routine: Routine) -> list[Sentence]:
        return self._random_trees if routine.needs_trees else self._blanks

    @cached_property
    def _blanks(self) -> list[Sentence]:
        return [self._blank(length) for length, _, _ in _PROBES]

    @cached_property
    def _random_trees(self) -> list[Sentence]:
        """They are the same under any weights: at this temperature, all actions are as likely."""
        blanks = [Sentence(each.words[:_LONGEST_TREE]) for each in self._blanks]
        memory = self._scorer.start(torch.zeros(sum(map(len, blanks)), self._size), blanks)
        return [tree for ((tree, _),) in Sampling((1e30,), 1)(self._scorer, memory, blanks)]

    def _run(
        self, program: Program, routine: Routine, memory: Memory, sentences: Sequence[Sentence]
    ) -> tuple[list[int], list[Any]]:
        if self._learns:
            program.refresh()
        # A state is as wide as the longest sentence of its group.
        tokens = 2 * _GROUP_TOKENS // (routine.width * routine.runs)
        groups, results = by_length(lengths_of(sentences), tokens), []
        for group in groups:
            some = [sentences[index] for index in group]
            loop = self._finish(program, routine, memory, to_device(group, "cpu"), some)
            results.append(routine.result(loop, some))
        return list(chain(*groups)), results

    def _finish(
        self,
        program: Program,
        routine: Routine,
        memory: Memory,
        rows: Tensor,
        sentences: Sequence[Sentence],
    ) -> LoopState:
        longest = len(sentences[-1])
        room = _ROOM_FOR_A_WORD * routine.width * longest
        while True:
            loop = self._start(routine, memory, rows, sentences, room)
            program.run(_inputs(loop, memory), self._system.max_steps(longest) + 1)
            if all(int(part.filled.max()) <= part.room for part in loop.growing()):
                return loop
            room *= 4

    def _start(
        self,
        routine: Routine,
        memory: Memory,
        rows: Tensor | None,
        sentences: Sequence[Sentence],
        room: int,
    ) -> LoopState:
        """As `Routine.start`, with the scorer's history. The sentences come shortest first."""
        if len(sentences[-1]) < _SHORTEST:
            sentences = [*sentences, self._sentences_to_trace(routine)[0]]
        loop = routine.start(memory, rows, sentences, room)
        if self._has_history:
            brief = replace(
                memory, offsets=loop.offsets, lengths=loop.lengths, longest=len(sentences[-1])
            )
            view = self._system.view(loop.state, self._scorer.reads_stacks)
            loop.history = fixed(self._scorer.initial_history(brief, view), len(loop.reach), room)
            if loop.history:
                loop.previous = idle_actions(self._system, loop.state)
            for part in loop.growing():
                if isinstance(part, Cache):
                    part.make_room(part.room + room // (_SHARE_OF_A_CACHE * routine.width))
        return loop

    def _sees_only_a_window(self) -> bool:
        """Whether the scores depend only on a few numbers of the view, and on no constraint."""
        scorer = self._scorer
        sees_more = self._has_history or scorer.reads_stacks or self._system.points
        return unconstrained(scorer) is scorer and not sees_more

    def _trace(
        self, like: Memory, routine: Routine, sentence: Sentence, reach: int, others: int
    ) -> tuple[Inputs, CodeBuilder]:
        sentences = [sentence, Sentence([BLANK] * others)]
        memory = self._scorer.start(torch.zeros(len(sentence) + others, self._size), sentences)
        tables = {
            k: v.to(like.tables[k].dtype).contiguous().clone() for k, v in memory.tables.items()
        }
        memory = replace(memory, tables=tables, only_words=like.only_words)
        search = routine.search(memory.brief(slice(1)), sentence)
        if isinstance(search, Greedy):
            _skip_needless_labels(search)
        if isinstance(search, Sampler) and self._sees_only_a_window():
            search.recall = remembered
        room = routine.width * (999 + others**2)  # It must not seem to follow from another size.
        first, loop = (self._start(routine, memory, None, [sentence], room) for _ in "12")
        first.state.reach = loop.state.reach = min(reach, loop.state.reach)
        # Rehearsals make the constants that are made only once, and give an earlier action.
        previous = _step(routine, search, first, memory, None)
        with WithoutReading():
            _step(routine, search, first, memory, None)
        # So the traces differ if the scorer looks at that action, and the loop does not keep it.
        earlier = None if len(sentence) == _SHORTEST else previous
        inputs = _inputs(loop, memory)
        return inputs, trace(
            lambda: _step(routine, search, loop, memory, earlier),
            [*inputs.own, *inputs.shared],
        )


def _step(
    routine: Routine,
    search: Greedy | Beam,
    loop: LoopState,
    memory: Memory,
    previous: Action | None,
) -> Action | None:
    """One step of one sentence, which leaves its result in the tensors that it started from."""
    after = routine.advanced(search, replace(loop, previous=loop.previous or previous), memory)
    if not loop.history:
        if after.history is not None:
            raise NotCompiled("the scorer keeps a history of its own")
        after.previous = None
    loop.become(after)
    return search.previous


def _inputs(loop: LoopState, memory: Memory) -> Inputs:
    shared = [table.contiguous() for table in memory.tables.values()]
    shared += [pool.rows for pool in loop.pools()]
    return Inputs(loop.own_tensors(), shared, loop.state.reach, loop.numbers())


def _skip_needless_labels(search: Greedy) -> None:
    """Labels cost more than moves, and half of all moves take none."""

    def choose(summary: Tensor, action: Action) -> Tensor:
        needed, none = search.system.takes(action.kind).any(), torch.full_like(action.labels, NONE)
        return only_if(needed, lambda: always(summary, action), none)

    always = search.choose_labels
    search.choose_labels = choose  # type: ignore[method-assign]


def _declares_history(scorer: Scorer) -> bool:
    """A subclass with a `step` of its own may not start as its parent's `initial_history` says."""
    for cls in type(unconstrained(scorer)).__mro__:
        if vars(cls).keys() & {"step", "initial_history"}:
            return "initial_history" in vars(cls)
    return False
