"""Reading treebanks in any format, one sentence at a time."""

import io
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from treebanks import files
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.catalogue import BY_EXTENSION, FORMATS, PARQUET, named
from treebanks.formats.detection import (
    AS_TEXT,
    CHARACTERS_TO_DETECT,
    LINES_TO_DETECT,
    checked_text,
    detect,
    may_be_whole,
)
from treebanks.paths import Paths, extension, find_files
from treebanks.phrase import is_failed_parse
from treebanks.sentence import Sentence

Unread = Callable[[], Sentence]
"""A sentence that has been found in its file. Call it, if at all, before taking the next."""

TREEBANK_EXTENSIONS = (*BY_EXTENSION, f".{PARQUET}")
# A user who names one of these means any of its dialects.
_FAMILIES = ("conll", "conllu")
_EMPTY_XML = FORMATS["xml"].header + FORMATS["xml"].footer


def read(
    path: Paths,
    format: str | None = None,
    encoding: str | None = None,
    *,
    trees: bool = True,
    on_error: Callable[[TreeshiftError], None] | None = None,
    failed_parses: bool = False,
) -> Iterator[Sentence]:
    """Yield the sentences of a file, a folder, a glob, a list of them or "-" (standard input).

    The format is detected unless you name it. With `trees=False`, the heads of a CoNLL file are not
    read, and need not be valid.

    A malformed sentence raises `TreeshiftError`. If you give `on_error`, the error is passed to
    that function instead, and the sentence is skipped. Some parsers write `(())` when they find no
    tree. That counts as malformed too, unless `failed_parses` asks for a tree with no words in its
    place.
    """
    return read_each(find_sentences(path, format, encoding, trees), on_error, failed_parses)


def loads(
    text: str,
    format: str | None = None,
    *,
    trees: bool = True,
    on_error: Callable[[TreeshiftError], None] | None = None,
    failed_parses: bool = False,
) -> list[Sentence]:
    """The sentences of a string that holds what a file would. The arguments are those of `read`."""
    if not isinstance(text, str):
        raise TreeshiftError(
            f"loads takes a string, and this is of the type {type(text).__name__}",
            "Decode bytes first, and give a path to treebanks.read.",
        )
    if format is not None:
        named(format)
    stream = io.BufferedReader(io.BytesIO(text.encode(errors="surrogatepass")))
    document = _document("the text", stream, format, format, "utf-8", is_pipe=False)
    return list(read_each(document.sentences(trees), on_error, failed_parses))


def find_sentences(
    path: Paths, format: str | None, encoding: str | None, trees: bool
) -> Iterator[Unread]:
    """Cut the files into sentences without reading those, so that processes can share them."""
    if isinstance(path, io.IOBase):
        raise TreeshiftError("an open file is no path", "Give its text to treebanks.loads.")
    if format not in (None, PARQUET):
        named(format)
    # Outside the generator, so that a missing file is reported before the first sentence is due.
    return _split_files(find_treebank_files(path), format, encoding, trees)


def read_each(
    found: Iterable[Unread],
    on_error: Callable[[TreeshiftError], None] | None,
    failed_parses: bool = False,
) -> Iterator[Sentence]:
    for unread in found:
        try:
            sentence = unread()
            if not failed_parses and is_failed_parse(sentence):
                raise TreeshiftError(
                    "the tree is empty, as after a failed parse",
                    "Remove it. Only the predictions that are scored may have one.",
                    sentence.source,
                )
            yield sentence
        except TreeshiftError as error:
            if on_error is None:
                raise
            on_error(error)


def find_treebank_files(path: Paths) -> list[str]:
    return find_files(path, TREEBANK_EXTENSIONS)


def is_parquet(file: str, format: str | None = None) -> bool:
    return format == PARQUET or extension(file) == f".{PARQUET}"


@dataclass
class Document:
    """An open file, or a file in an archive."""

    name: str
    format: str
    lines: Iterable[Any]
    """Strings, or bytes for XML whose encoding the user has not named."""
    is_guess: bool
    """Whether its format was told from its content alone."""
    is_empty: bool
    text_to_judge: int = 0
    """If it was only guessed to be tokenized text, the number of lines that the guess rests on."""

    def sentences(self, trees: bool) -> Iterator[partial[Sentence]]:
        reader, line = named(self.format), None
        parse = self._parse_guessed if self.is_guess else reader.parse
        lines = self.lines
        if self.text_to_judge:
            lines = checked_text(lines, self.text_to_judge, self.name)
        try:
            for line, block in reader.split(lines):
                yield partial(parse, block, Location(self.name, line), trees)
        except TreeshiftError as error:
            error.where = Location(self.name, error.where.line if error.where else None)
            raise
        if line is None and not self.is_empty:
            raise TreeshiftError(
                f"the file is not empty, but has no sentence in the format {self.format}",
                f"Name its format with format=, from {', '.join(FORMATS)}.",
                Location(self.name),
            )

    def _parse_guessed(self, block: Any, source: Location, trees: bool) -> Sentence:
        try:
            return named(self.format).parse(block, source, trees)
        except TreeshiftError as error:
            remedy = f"{error.remedy} The file looks like {self.format}. {AS_TEXT}".lstrip()
            raise TreeshiftError(error.cause, remedy, error.where) from None


def documents(file: str, format: str | None, encoding: str | None) -> Iterator[Document]:
    for name, stream in files.open_input(file, BY_EXTENSION):
        expected = format or BY_EXTENSION.get(extension(name)) or BY_EXTENSION.get(extension(file))
        yield _document(name, stream, format, expected, encoding, files.is_pipe(file))


def _document(
    name: str,
    stream: files.Bytes,
    format: str | None,
    expected: str | None,
    encoding: str | None,
    is_pipe: bool,
) -> Document:
    """Start to read. `expected` is the `format` that the user named, or else the extension's."""
    if expected == "xml" and not encoding:  # lxml decodes it as its declaration says.
        is_empty = stream.peek(1).split() in ([], _EMPTY_XML.encode().split())
        return Document(name, expected, files.byte_lines(stream, name), False, is_empty)
    start, lines = _peek(files.decoded_lines(stream, name, encoding), is_pipe, format == "txt")
    found = format if format and format not in _FAMILIES else detect(expected, start, name)
    is_guess = expected in (None, "txt") and found != "txt"
    to_judge = len(start) if found == "txt" and not format else 0
    return Document(name, found, lines, is_guess, _is_empty(start), to_judge)


def _split_files(
    paths: list[str], format: str | None, encoding: str | None, trees: bool
) -> Iterator[Unread]:
    lines_of_text = 0  # The ids of tokenized text count on through all the files.
    for file in paths:
        if is_parquet(file, format):
            from treebanks.formats import parquet

            yield from parquet.sentences(file, trees)
            continue
        for document in documents(file, format, encoding):
            if document.format != "txt":
                yield from document.sentences(trees)
                continue
            counter = itertools.count()
            document.lines = (line for line, _ in zip(document.lines, counter, strict=False))
            for unread in document.sentences(trees):
                yield partial(unread, lines_before=lines_of_text)
            lines_of_text += next(counter)


def _peek(lines: Iterator[str], is_pipe: bool, is_text: bool) -> tuple[list[str], Iterator[str]]:
    """The start of a file from its first line that is not blank, and all its lines again.

    A pipe is read only until a sentence may be whole, since its sender may wait for the tree.
    """
    start: list[str] = []
    blanks = size = 0
    for line in lines:
        if not start and not line.strip():
            blanks += 1
            continue
        start.append(line)
        size += len(line)
        if len(start) == LINES_TO_DETECT or size > CHARACTERS_TO_DETECT:
            break
        if is_pipe and (is_text or may_be_whole(start)):
            break
    again = itertools.chain(itertools.repeat("", blanks), start, lines)
    return [line[:CHARACTERS_TO_DETECT] for line in start], again


def _is_empty(start: list[str]) -> bool:
    """Whether the file is blank, or has only the header and the footer of some format."""
    content = "".join(f"{line.strip()}\n" for line in start if line.strip())
    frames = (each.header + each.footer for each in FORMATS.values())
    return len(start) < LINES_TO_DETECT and content in frames
