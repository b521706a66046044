"""Parsing files in shards: batches of sentences, which several processes can share out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

from parsers.inference.bursts import sentence_bursts
from parsers.inference.searching import Parse
from treebanks.errors import Location, TreeshiftError
from treebanks.files import is_stream
from treebanks.formats.reading import Unread, read_each
from treebanks.formats.writing import Passage, passages
from treebanks.sentence import Sentence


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
    sentences_in_a_shard: int

    def shards(self, rank: int, processes: int) -> Iterator[Shard]:
        """One process's share. It passes over the others' sentences without reading them."""
        batches = groupby(enumerate(self.find()), lambda each: each[0] // self.sentences_in_a_shard)
        for number, batch in batches:
            if number % processes == rank:
                yield self._shard(unread for _, unread in batch)

    def shards_of_a_pipe(self) -> Iterator[Shard]:
        """All of them. One also ends where the input pauses."""
        return map(self._shard, sentence_bursts(self.find(), self.sentences_in_a_shard))

    def _shard(self, found: Iterable[Unread]) -> Shard:
        shard = Shard()

        def sentences() -> Iterator[Sentence]:
            for sentence in read_each(found, shard.skipped.append if self.skips_errors else None):
                shard.sentences += 1
                shard.words += len(sentence)
                yield sentence

        shard.passages = list(passages(self.parse(sentences()), self.output_format))
        return shard


@dataclass
class Totals:
    sentences: int = 0
    words: int = 0

    def gather(
        self, shards: Iterable[Shard], on_error: Callable[[TreeshiftError], None]
    ) -> Iterator[Passage]:
        """The output of all shards, which are counted as they pass."""
        for shard in shards:
            self.sentences += shard.sentences
            self.words += shard.words
            for error in shard.skipped:
                on_error(error)
            yield from shard.passages


def check_shareable(files: Iterable[str]) -> None:
    for file in files:
        if is_stream(file):
            raise TreeshiftError(
                "a pipe can be read by one process only", "Save it to a file.", Location(file)
            )
