"""Greedy search, beams and sampling, with the loop over a sentence's steps in machine code.

The step that is traced is the one that runs uncompiled: `Greedy.act` with `System.apply`, or
`Beam.advance`. It is traced for one sentence, so no row waits for another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from parsers.compiling.code_builder import CodeBuilder, NotCompiled, storage_of
from parsers.compiling.loop_state import LoopState, fields_of, with_fixed_pools
from parsers.compiling.program import LEAST_REACH, Inputs, Program
from parsers.compiling.tracing import WithoutReading, only_if, trace
from parsers.runtime.forking import fork_safe_lock
from parsers.scorers.base import Memory, Scorer
from parsers.search.beam import Beam, scored_trees
from parsers.search.greedy import Greedy
from parsers.search.k_best import KBest
from parsers.search.sampling import Sampler, Sampling
from systems.base import IDLE, Action, State, System
from systems.tensors import NONE
from systems.unroll import by_length
from treebanks.sentence import BLANK, Sentence

_UNLIMITED = 2**62
_SHORTEST = 8
"""States are at least as wide as for this many words, so none is narrower than those traced."""
_PROBES = (_SHORTEST, _UNLIMITED, 3), (29, LEAST_REACH, 1), (400, 17, 70)
"""For each trace: the words of its sentence, its reach, and other words in the scorer's tables."""
_GROUP_TOKENS = 5_000
"""Their tables stay in the processor's cache, and in memory that the process already has."""
_WORDS_THAT_REPAY, _ROWS_LIKE_A_STEP = 20_000, 50
"""Compiling takes about as long as an uncompiled search of that many words. A step of that search
has a fixed cost, which is about that of 50 more sentences in the batch."""
_ROOM_FOR_A_WORD = 16
"""In each of a scorer's pools, for each hypothesis. A search that needs more is run again."""
_COMPILING = fork_safe_lock()


@dataclass
class _Kind:
    """Greedy search, unless it is a beam or has a `sampling`."""

    width: int = 1
    is_beam: bool = False
    sampling: Sampling | None = None

    @property
    def key(self) -> Any:
        """One program serves all temperatures, which are in its state."""
        return (
            self.width,
            self.is_beam,
            self.sampling and (self.sampling.size, self.sampling.samples),
        )

    @property
    def title(self) -> str:
        if self.is_beam:
            return f"a beam of {self.width}"
        return "sampling" if self.sampling else "greedy search"


class CompiledSearch:
    """Compiles each kind of search when it is first asked for. Threads may share it.

    Where a search cannot be compiled, `on_failure` is told why, and its result is None. One that
    `waits` also gives None until it has been told to `expect` enough work to repay the compiling.
    """

    def __init__(
        self,
        scorer: Scorer,
        size: int,
        on_failure: Callable[[NotCompiled], None],
        waits: bool = False,
    ) -> None:
        self._scorer, self._system, self._size = scorer, scorer.system, size
        self._on_failure = on_failure
        self._programs: dict[Any, Program | None] = {}
        self._words_to_wait = _WORDS_THAT_REPAY if waits else 0

    def expect(self, lengths: Sequence[int], width: int) -> None:
        self._words_to_wait -= width * sum(lengths) + _ROWS_LIKE_A_STEP * max(lengths)

    def stop_waiting(self) -> None:
        self._words_to_wait = 0

    def group_tokens(self, uncompiled: int) -> int:
        """How many tokens to encode and search at once. Only uncompiled steps gain by many."""
        failed = None in self._programs.values()
        return uncompiled if failed or self._words_to_wait > 0 else _GROUP_TOKENS

    def __call__(
        self, memory: Memory, sentences: Sequence[Sentence], width: int, best: int | None
    ) -> KBest | None:
        """As `beam_search`, or greedy search if `best` is None."""
        return self._search(_Kind(width, is_beam=best is not None), memory, sentences, best or 1)

    def sample(
        self, memory: Memory, sentences: Sequence[Sentence], sampling: Sampling
    ) -> KBest | None:
        """As `sampling` itself, but samples that end in the same state share their tree."""
        return self._search(_Kind(sampling=sampling), memory, sentences, 1)

    def _search(
        self, kind: _Kind, memory: Memory, sentences: Sequence[Sentence], best: int
    ) -> KBest | None:
        if self._words_to_wait > 0:
            return None
        key = kind.key, memory.only_words, *(table.dtype for table in memory.tables.values())
        try:
            if key not in self._programs:
                with _COMPILING:
                    if key not in self._programs:
                        self._programs[key] = self._compile(memory, kind)
            program = self._programs[key]
            return self._run(program, kind, memory, sentences, best) if program else None
        except NotCompiled as reason:
            self._programs[key] = None
            self._on_failure(reason)
            return None

    def _compile(self, like: Memory, kind: _Kind) -> Program:
        try:
            # Inference mode would hide what composite operations, such as `linear`, are made of.
            with torch.inference_mode(False), torch.no_grad():
                program = Program([self._trace(like, kind, *each) for each in _PROBES])
        except NotCompiled:
            raise
        # If the error is the system's own, the uncompiled search will raise it.
        except Exception as error:
            raise NotCompiled(f"tracing a step failed with {error!r}") from error
        program.build(kind.title)
        return program

    def _run(
        self,
        program: Program,
        kind: _Kind,
        memory: Memory,
        sentences: Sequence[Sentence],
        best: int,
    ) -> KBest:
        found: KBest = [[] for _ in sentences]
        runs = kind.sampling.size if kind.sampling else 1
        # A state is as wide as the longest sentence of its group.
        for group in by_length(list(map(len, sentences)), 2 * _GROUP_TOKENS // (kind.width * runs)):
            some = [sentences[index] for index in group]
            loop = self._finish(program, memory, torch.tensor(group), some, kind, runs)
            if kind.sampling:
                trees = _shared_trees(self._system, loop.state, some)
            else:
                trees = scored_trees(self._system, loop.state, loop.scores, some, best)
            for index, candidates in zip(group, trees, strict=True):
                found[index] = candidates
        return found

    def _finish(
        self,
        program: Program,
        memory: Memory,
        rows: Tensor,
        sentences: Sequence[Sentence],
        kind: _Kind,
        runs: int,
    ) -> LoopState:
        longest = len(sentences[-1])
        room = _ROOM_FOR_A_WORD * kind.width * longest
        while True:
            loop = self._start(memory, rows, sentences, kind, runs, room)
            try:
                program.run(loop.inputs(memory), self._system.max_steps(longest) + 1)
                return loop
            except NotCompiled:
                if not any(pool.overflowed() for pool in loop.pools()):
                    raise
            room *= 4

    def _start(
        self,
        memory: Memory,
        rows: Tensor,
        sentences: Sequence[Sentence],
        kind: _Kind,
        runs: int,
        room: int,
    ) -> LoopState:
        """`runs` searches of each sentence, shortest first. A beam starts with one hypothesis."""
        filler = [_blank(_SHORTEST)] if len(sentences[-1]) < _SHORTEST else []
        size = len(rows) * runs
        owners = torch.arange(size * kind.width) // (runs * kind.width)
        state = self._system.initial([*sentences, *filler]).select(owners)
        scores = torch.full((size, kind.width), -torch.inf)
        scores[:, 0] = 0
        brief, reach = memory.brief(rows[owners]), self._reach(state, size)
        draws = kind.sampling.draws(size, owners.device) if kind.sampling else None
        loop = LoopState(reach, scores, brief.offsets, brief.lengths, state, draws)
        if _declares_history(self._scorer):
            brief.longest = max(len(sentences[-1]), _SHORTEST)
            view = self._system.view(state, self._scorer.reads_stacks)
            loop.history = with_fixed_pools(self._scorer.initial_history(brief, view), size, room)
            loop.previous = _idle(self._system, len(owners))
        return loop

    def _reach(self, state: State, sentences: int) -> Tensor:
        """What `narrow` would make of the reach for one step, if the system has the usual one."""
        depth = state.stack.size.view(sentences, -1).amax(1)
        usual = type(self._system).narrow is System.narrow
        return depth + 1 if usual else torch.full_like(depth, _UNLIMITED)

    def _trace(
        self, like: Memory, kind: _Kind, length: int, reach: int, others: int
    ) -> tuple[Inputs, CodeBuilder]:
        sentences = [_blank(length), _blank(others)]
        memory = self._scorer.start(torch.zeros(length + others, self._size), sentences)
        tables = {
            k: v.to(like.tables[k].dtype).contiguous().clone() for k, v in memory.tables.items()
        }
        memory = replace(memory, tables=tables, only_words=like.only_words)
        beam = Beam(self._scorer, memory, sentences[:1], kind.width) if kind.is_beam else None
        policy = beam or kind.sampling
        # The pools' room must not seem to follow from any other size.
        start = memory, torch.tensor([0]), sentences[:1], kind, 1, kind.width * (999 + others**2)
        first, loop = self._start(*start), self._start(*start)
        first.state.reach = loop.state.reach = min(reach, loop.state.reach)
        # Rehearsals make the constants that are made only once, and give an earlier action.
        previous = self._step(first, memory, policy, None)
        with WithoutReading():
            self._step(first, memory, policy, None)
        # So the traces differ if the scorer looks at that action, and the loop does not keep it.
        earlier = None if length == _SHORTEST else previous
        inputs = loop.inputs(memory)
        return inputs, trace(
            lambda: self._step(loop, memory, policy, earlier), [*inputs.own, *inputs.shared]
        )

    def _step(
        self,
        loop: LoopState,
        memory: Memory,
        policy: Beam | Sampling | None,
        previous: Action | None,
    ) -> Action | None:
        """One step of one sentence, which leaves its result in the tensors that it started from."""
        before, others, after = loop.tensors(), loop.others(), replace(loop)
        memory = replace(memory, offsets=loop.offsets, lengths=loop.lengths)
        search: Beam | Greedy
        if isinstance(policy, Sampling):
            assert loop.draws
            search = Sampler(self._scorer, memory, policy, loop.draws)
        else:
            search = policy or Greedy(self._scorer, memory)
        search.previous = loop.previous or previous
        if isinstance(search, Greedy):
            _skip_needless_labels(search)
            search.memory.history = loop.history
            self._system.apply(after.state, search.act(after.state))
        else:
            search.state, search.memory, search.scores = after.state, memory, after.scores
            memory.history = loop.history
            search.advance()
            after.state, after.scores = search.state, search.scores
        if loop.history:
            after.history, after.previous = search.memory.history, search.previous
        elif search.memory.history is not None:
            raise NotCompiled("the scorer keeps a history of its own")
        if after.others() != others:
            raise NotCompiled("a step changes a part of the state that is no tensor")
        after.reach = self._reach(after.state, 1) * ~self._system.finished(after.state).all()
        _move_into(before, after.tensors())
        return search.previous


def _declares_history(scorer: Scorer) -> bool:
    """A subclass with a `step` of its own may not start as its parent's `initial_history` says."""
    for cls in type(scorer).__mro__:
        if vars(cls).keys() & {"step", "initial_history"}:
            return "initial_history" in vars(cls)
    return False


def _idle(system: System[Any], rows: int) -> Action:
    kind, position, head, dependent, context = (
        torch.full((rows,), value) for value in (IDLE, 0, NONE, NONE, 0)
    )
    labels = torch.full((rows, len(system.fields)), NONE)
    return Action(kind, position, head, dependent, context, labels)


def _skip_needless_labels(search: Greedy) -> None:
    """Labels cost more than moves, and half of all moves take none."""

    def choose(summary: Tensor, action: Action) -> Tensor:
        needed, none = search.system.takes(action.kind).any(), torch.full_like(action.labels, NONE)
        return only_if(needed, lambda: always(summary, action), none)

    always = search.choose_labels
    search.choose_labels = choose  # type: ignore[method-assign]


def _shared_trees(system: System[Any], final: State, sentences: Sequence[Sentence]) -> KBest:
    """The trees of equally many rows for each sentence. Each distinct row's is built once."""
    runs = len(final.lengths) // len(sentences)
    columns = [value for _, value in fields_of(final) if isinstance(value, Tensor)]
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
