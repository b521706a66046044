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


def batches(
    find: Callable[[], Iterator[Unread]], size: int, is_pipe: bool
) -> Iterator[Iterable[Unread]]:
    """The sentences in batches. In a pipe, a batch also ends where the input pauses.

    `find` opens the input only when the first batch is asked for, so each process opens its own.
    A process passes over the batches of the others without reading their sentences.
    """
    if is_pipe:
        yield from sentence_bursts(find(), size)
        return
    for _, batch in groupby(enumerate(find()), lambda each: each[0] // size):
        yield (unread for _, unread in batch)


def parse_shard(
    parse: Parse, output_format: str | None, skips_errors: bool, batch: Iterable[Unread]
) -> Shard:
    shard = Shard()

    def sentences() -> Iterator[Sentence]:
        for sentence in read_each(batch, shard.skipped.append if skips_errors else None):
            shard.sentences += 1
            shard.words += len(sentence)
            yield sentence

    shard.passages = list(passages(parse(sentences()), output_format))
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
