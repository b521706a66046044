"""Parsing running text: what a parser and a blend add to their parsing of sentences."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import Any

from parsers.annotators.segments.segmenter import Segmenter
from treebanks.errors import Location, TreeshiftError
from treebanks.files import decoded_pieces, open_input
from treebanks.formats.raw import SPACES
from treebanks.formats.reading import Unread
from treebanks.paths import display_name


class TextParser(ABC):
    _segmenter: Segmenter | None

    @abstractmethod
    def stream(
        self, sentences: Iterable[Any], beam: int | None = None, *, confidence: bool = False
    ) -> Iterator[Any]: ...

    def parse_text(self, text: str, beam: int | None = None, confidence: bool = False) -> list[Any]:
        """A tree for each sentence of the text, with the `offsets` of its words' tokens."""
        if not isinstance(text, str):
            raise _not_text(text)
        return list(self.stream_text(text, beam, confidence))

    def stream_text(
        self, text: str | Iterable[str], beam: int | None = None, confidence: bool = False
    ) -> Iterator[Any]:
        """As `parse_text`, but lazily, and for one text in pieces that may end anywhere."""
        segments = segmenter_of(self).segments(_checked(text))
        sentences = (each.sentence(n) for n, each in enumerate(segments, 1))
        return self.stream(sentences, beam, confidence=confidence)


def segmenter_of(parser: TextParser) -> Segmenter:
    if parser._segmenter is None:
        raise TreeshiftError(
            "the model has no segmenter, so it cannot find the words of raw text",
            "Borrow one from a dependency model of the same language, with segmenter=.",
        )
    return parser._segmenter


def find_in_files(
    segmenter: Segmenter, files: Sequence[str], encoding: str | None
) -> Iterator[Unread]:
    """As `find_sentences`, for running text. Sentences are numbered through all the files."""
    numbers, several = count(1), len(files) > 1
    for file in files:
        for name, stream in open_input(file, [".txt"]):
            # The id of a document is one word.
            document = SPACES.sub("_", name) if several or name != display_name(file) else None
            for segment in segmenter.segments(decoded_pieces(stream, name, encoding)):
                yield partial(segment.sentence, next(numbers), Location(name), document)


def _checked(text: Any) -> Iterator[str]:
    for piece in (
        text if isinstance(text, Iterable) and not isinstance(text, str | bytes) else [text]
    ):
        if not isinstance(piece, str):
            raise _not_text(piece)
        yield piece


def _not_text(given: Any) -> TreeshiftError:
    return TreeshiftError(
        f"the text is of type {type(given).__name__}",
        "Give a string. For tokenized sentences, use parse().",
    )
