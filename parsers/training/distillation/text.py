"""Reading unlabelled text of any kind, in pieces that a teacher labels one at a time."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from parsers.annotators.segments.segmenter import Segmenter
from parsers.inference.reading import Paths, Reading, Skips
from treebanks.errors import Location, TreeshiftError
from treebanks.formats import text
from treebanks.formats.catalogue import LINES, RAW
from treebanks.formats.reading import (
    TREEBANK_EXTENSIONS,
    Document,
    documents,
    is_parquet,
    read_each,
)
from treebanks.packed import TreeList, flattened
from treebanks.paths import TEXT_EXTENSIONS, display_name, extension, find_files
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
TEXT_FORMATS = ("auto", "tokenized", RAW, LINES)
_EXTENSIONS = list(dict.fromkeys([*TREEBANK_EXTENSIONS, *TEXT_EXTENSIONS]))
_MARKED_UP = set(TEXT_EXTENSIONS) - {".txt", ".text", ""}
_WORDS_IN_A_PIECE = 10_000
_CHARACTERS_IN_A_WORD = 20
"""In a script without spaces, this many characters count as one word."""
_LINES_TO_JUDGE = 300


@dataclass
class Tokenized:
    """Sentences that are cut into words already."""

    content: TreeList
    words: int

    def digest(self) -> str:
        return _digest(repr(list(self.content.cells())))

    def sentences(self, segmenter: Callable[[], Segmenter]) -> Iterable[Sentence]:
        return self.content


@dataclass
class Running:
    """Text whose words are still to be found."""

    content: str
    words: int
    """An estimate."""
    line_breaks: str

    def digest(self) -> str:
        return _digest(repr((self.line_breaks, self.content)))

    def sentences(self, segmenter: Callable[[], Segmenter]) -> Iterable[Sentence]:
        segments = segmenter().segments([self.content], self.line_breaks)
        return (each.sentence(number) for number, each in enumerate(segments, 1))


Piece = Tokenized | Running


def _digest(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


def read_pieces(reading: Reading, paths: Paths, format: str, most_words: int | None) -> list[Piece]:
    """Files of running text, tokenized text or trees. `format` is one of `TEXT_FORMATS`."""
    pieces, words = [], 0
    for piece in _pieces(reading, paths, format):
        pieces.append(piece)
        words += piece.words
        if most_words and words >= most_words:
            break
    if not words:
        raise TreeshiftError(
            "there is no text here", "Check data.unlabelled.", Location(display_name(paths))
        )
    return pieces


def _pieces(reading: Reading, paths: Paths, format: str) -> Iterator[Piece]:
    for file in find_files(paths, _EXTENSIONS):
        if is_parquet(file):
            yield from tokenized_pieces(reading.read(file, trees=False))
            continue
        # `format=` describes the treebank, which a file of text is not.
        named = None if extension(file) == ".txt" else reading.format
        kind = RAW if format == "auto" and extension(file) in _MARKED_UP else format
        for document in documents(file, "txt" if kind in (RAW, LINES) else named, reading.encoding):
            yield from _pieces_of(document, kind, reading.data.skips)


def _pieces_of(document: Document, format: str, skips_errors: bool) -> Iterator[Piece]:
    skips, found = Skips(document.name), document.sentences(trees=False)
    if document.format == "txt":
        rest = iter(document.lines)
        start = list(islice(rest, _LINES_TO_JUDGE))
        lines = chain(start, rest)
        if format == "auto":
            format = RAW if text.is_running(start) else "tokenized"
            kind = "running text" if format == RAW else "one tokenized sentence a line"
            log.info(f"Reading {document.name} as {kind}. distillation.format= changes that.")
        if format in (RAW, LINES):
            yield from _running_pieces(lines, "space" if format == RAW else "only")
            return
        found = (
            partial(text.parse, [line], Location(document.name, number), False)
            for number, line in enumerate(lines, 1)
            if line.strip()
        )
    yield from tokenized_pieces(read_each(found, skips.add if skips_errors else None))
    skips.sum_up()


def tokenized_pieces(sentences: Iterable[Sentence]) -> Iterator[Tokenized]:
    """The sentences in pieces, without their trees. Tags and lemmas stay for the teacher."""
    rest = (each for each in sentences if each.words)

    def one_piece() -> Iterator[Sentence]:
        words = 0
        while words < _WORDS_IN_A_PIECE and (sentence := next(rest, None)):
            words += len(sentence)
            yield Sentence.unchecked(sentence.annotation())

    while content := TreeList.packed(map(flattened, one_piece())):
        yield Tokenized(content, content.count_words())


def _running_pieces(lines: Iterable[str], line_breaks: str) -> Iterator[Running]:
    """A piece ends at a blank line, which no sentence crosses, if there is one near."""
    taken: list[str] = []
    words = 0
    for line in lines:
        taken.append(line)
        words += max(len(line.split()), len(line.strip()) // _CHARACTERS_IN_A_WORD)
        at_boundary = line_breaks == "only" or not line.strip()
        if words >= _WORDS_IN_A_PIECE * (1 if at_boundary else 5):
            yield Running("\n".join(taken), words, line_breaks)
            taken, words = [], 0
    if words:
        yield Running("\n".join(taken), words, line_breaks)
