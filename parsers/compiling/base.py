"""What the compiled search of a CPU and the replayed search of a GPU have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from parsers.scorers.base import Memory, Scorer
from parsers.search.k_best import KBest
from parsers.search.loop_state import NotCompiled
from parsers.search.routines import BeamRoutine, GreedyRoutine, Routine, SamplingRoutine
from parsers.search.sampling import Sampling
from treebanks.sentence import BLANK, Sentence


class FastSearch(ABC):
    """Records a search's step once, and repeats it without Python. Threads may share it.

    Where a search cannot be recorded, `on_failure` is told why, and its result is None. `size` is
    that of the encoder's vectors.
    """

    def __init__(
        self, scorer: Scorer, size: int, on_failure: Callable[[NotCompiled], None]
    ) -> None:
        self._scorer, self._system, self._size = scorer, scorer.system, size
        self._on_failure = on_failure
        self._as_input: Callable[[Sentence], Sentence] = lambda sentence: sentence

    def _blank(self, length: int) -> Sentence:
        """A sentence that serves only to give a state its shapes."""
        return self._as_input(Sentence([BLANK] * length))

    def constrained(self, scorer: Any, as_input: Callable[[Sentence], Sentence]) -> "FastSearch":
        """The same kind of search for a constrained scorer, which takes what `as_input` makes."""
        search = self._for_scorer(scorer)
        search._as_input = as_input
        return search

    @abstractmethod
    def _for_scorer(self, scorer: Scorer) -> "FastSearch": ...

    def expect(self, lengths: Sequence[int], width: int) -> None:  # noqa: B027
        """Announce sentences to be searched. Enough of them make recording worth its time."""

    def stop_waiting(self) -> None:  # noqa: B027
        """Record the next search, however little work it is."""

    @abstractmethod
    def group_tokens(self, uncompiled: int) -> int:
        """How many tokens to encode and search at once, given the number for a plain search."""

    @abstractmethod
    def run(
        self, routine: Routine, memory: Memory, sentences: Sequence[Sentence]
    ) -> tuple[list[int], list[Any]] | None:
        """The order in which the sentences were searched, and the result of each group of them."""

    def __call__(
        self, memory: Memory, sentences: Sequence[Sentence], width: int, best: int | None
    ) -> KBest | None:
        """As `beam_search`, or greedy search if `best` is None."""
        scorer = self._scorer
        routine = GreedyRoutine(scorer) if best is None else BeamRoutine(scorer, width, best)
        return self._trees(routine, memory, sentences)

    def sample(
        self, memory: Memory, sentences: Sequence[Sentence], sampling: Sampling
    ) -> KBest | None:
        """As `sampling` itself, but samples that end in the same state share their tree."""
        return self._trees(SamplingRoutine(self._scorer, sampling), memory, sentences)

    def _trees(
        self, routine: Routine, memory: Memory, sentences: Sequence[Sentence]
    ) -> KBest | None:
        if not (found := self.run(routine, memory, sentences)):
            return None
        trees = dict(zip(found[0], chain(*found[1]), strict=True))
        return [trees[index] for index in range(len(sentences))]
