"""Parsing files by turns: a batch of sentences at a time, which several processes can share out."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.reading import Unread, read_each
from treebanks.formats.writing import Passage, passages
from treebanks.sentence import Sentence

Parse = Callable[[Iterable[Sentence]], Iterable[Sentence]]


@dataclass
class Shard:
    """What one process made of one batch of sentences."""

    passages: list[Passage] = field(default_factory=list)
    skipped: list[TreeshiftError] = field(default_factory=list)
    sentences: int = 0
    words: int = 0


@dataclass
class Job:
    """What every process is told."""

    parse: Parse
    find: Callable[[], Iterator[Unread]]
    """Opens the input. Each process calls it for itself."""
    output_format: str | None
    skips_errors: bool
    sentences_in_a_turn: int

    def turns(self, rank: int, processes: int) -> Iterator[Shard]:
        """One process's share. It passes over the others' sentences without reading them."""
        batches = groupby(enumerate(self.find()), lambda each: each[0] // self.sentences_in_a_turn)
        for number, batch in batches:
            if number % processes == rank:
                yield self._turn(unread for _, unread in batch)

    def _turn(self, found: Iterable[Unread]) -> Shard:
        turn = Shard()

        def sentences() -> Iterator[Sentence]:
            for sentence in read_each(found, turn.skipped.append if self.skips_errors else None):
                turn.sentences += 1
                turn.words += len(sentence)
                yield sentence

        turn.passages = list(passages(self.parse(sentences()), self.output_format))
        return turn


@dataclass
class Totals:
    sentences: int = 0
    words: int = 0

    def gather(
        self, turns: Iterable[Shard], on_error: Callable[[TreeshiftError], None]
    ) -> Iterator[Passage]:
        """The output of all turns, which are counted as they pass."""
        for turn in turns:
            self.sentences += turn.sentences
            self.words += turn.words
            for error in turn.skipped:
                on_error(error)
            yield from turn.passages


def searching(
    parser: Any,
    beam: int | None,
    k_best: int | None,
    keep: Sequence[str] = (),
    confidence: bool = False,
) -> Parse:
    """The best tree of each sentence, or its `k_best` with their ranks and scores as comments."""

    def ranked(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        for candidates in parser.k_best(sentences, k_best, beam, keep):
            for rank, (tree, score) in enumerate(candidates, 1):
                notes = f" rank = {rank}", f" score = {score:.4f}"
                yield replace(tree, comments=[*tree.comments, *notes])

    if k_best is not None:
        return ranked
    return lambda sentences: parser.stream(sentences, beam, keep, confidence)


def check_shareable(files: Iterable[str]) -> None:
    for file in files:
        if not os.path.isfile(file):
            raise TreeshiftError(
                "a pipe can be read by one process only", "Save it to a file.", Location(file)
            )
