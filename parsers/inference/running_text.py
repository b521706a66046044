"""Parsing running text: what a parser and a blend add to their parsing of sentences."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, groupby, islice, repeat, tee
from typing import Any

from parsers.annotators.segments.segmenter import Segmenter
from parsers.inference.bursts import piped_segments
from treebanks.errors import Location, TreeshiftError
from treebanks.files import decoded_pieces, is_pipe, open_input
from treebanks.formats.raw import NEWLINE, SPACES, Segment, tokens_of, with_multiwords
from treebanks.formats.reading import Unread
from treebanks.paths import TEXT_EXTENSIONS, display_name
from treebanks.sentence import BLANK, Sentence

_BLANK_LINE = "\n\n"
_SENTENCES_AT_ONCE = 2_000


class TextParser(ABC):
    _segmenter: Segmenter | None

    @abstractmethod
    def stream(
        self, sentences: Iterable[Any], beam: int | None = None, *, confidence: bool = False
    ) -> Iterator[Any]: ...

    def parse_text(
        self,
        text: str,
        beam: int | None = None,
        confidence: bool = False,
        line_breaks: str = "space",
    ) -> list[Any]:
        """Cut running text into sentences and words, and return a tree for each sentence.

        The `offsets` of a tree locate its words in the text. A blank line always ends a sentence.
        `line_breaks` gives the meaning of a single line break. With "space" it is an ordinary
        space, and with "end" it ends a sentence. With "only", nothing else ends a sentence.
        """
        if not isinstance(text, str):
            raise _not_text(text)
        return list(self.stream_text(text, beam, confidence, line_breaks))

    def stream_text(
        self,
        text: str | Iterable[str],
        beam: int | None = None,
        confidence: bool = False,
        line_breaks: str = "space",
    ) -> Iterator[Any]:
        """Yield the trees of `parse_text` one by one.

        The text may come in pieces, such as the lines of a file. A piece may end anywhere, even
        inside a word.
        """
        segments = segmenter_of(self).segments(_checked(text), line_breaks)
        sentences = (each.sentence(id) for id, each in _SentenceIds(line_breaks).of_text(segments))
        return self.stream(sentences, beam, confidence=confidence)

    def parse_texts(
        self,
        texts: Iterable[str],
        beam: int | None = None,
        confidence: bool = False,
        line_breaks: str = "space",
    ) -> list[list[Any]]:
        """Return a list of trees for each text. Short texts are parsed together, to save time."""
        if isinstance(texts, str | bytes) or not isinstance(texts, Iterable):
            raise TreeshiftError(
                f"the texts are one object of type {type(texts).__name__}",
                "Give a list of strings. For one text, use parse_text().",
            )
        documents = list(_checked(texts))
        trees: list[list[Any]] = [[] for _ in documents]
        found, copy = tee(_document_sentences(segmenter_of(self), documents, line_breaks))
        parsed = self.stream((sentence for _, sentence in copy), beam, confidence=confidence)
        for (document, _), tree in zip(found, parsed, strict=True):
            trees[document].append(tree)
        return trees

    def expand_multiwords(self, sentences: Iterable[Any]) -> Iterator[Sentence]:
        """Split the multiword tokens of tokenized sentences, such as French `du`, into words.

        Pass the result to `parse` or `stream`. A sentence stays as it is if it has multiword
        tokens, empty nodes, a tree or extra columns, since its words are then syntactic words
        already.
        """
        segmenter = segmenter_of(self)
        checked = (as_sentence(each, number) for number, each in enumerate(sentences, 1))
        chunks = iter(lambda: list(islice(checked, _SENTENCES_AT_ONCE)), [])
        return chain.from_iterable(_expanded(segmenter, chunk) for chunk in chunks)


def as_sentence(words: Any, number: int) -> Sentence:
    """A `Sentence` as it is, or one of a list of words. `number` is for the error message."""
    if isinstance(words, Sentence):
        return words
    listed: list[Any] = [None]
    if hasattr(words, "__iter__") and not isinstance(words, str):
        listed = list(words)
    if not all(map(isinstance, listed, repeat(str))) or not all(listed):
        raise TreeshiftError(
            f"sentence {number} is not a list of words",
            'Pass tokenized sentences, as in parse([["She", "reads", "."]]), with no empty word.',
        )
    return Sentence(listed)


def _expanded(segmenter: Segmenter, sentences: list[Sentence]) -> Iterator[Sentence]:
    tokens = [tokens_of(each) if _has_only_tokens(each) else [] for each in sentences]
    for sentence, multiwords in zip(sentences, segmenter.multiwords(tokens), strict=True):
        yield with_multiwords(sentence, multiwords) if multiwords else sentence


def _has_only_tokens(sentence: Sentence) -> bool:
    has_arcs = type(sentence) is not Sentence or set(sentence.deps) != {BLANK}
    return not (has_arcs or sentence.extra_lines or sentence.extra_columns)


def _document_sentences(
    segmenter: Segmenter, documents: Sequence[str], line_breaks: str
) -> Iterator[tuple[int, Sentence]]:
    """Each sentence with the index of its document, as if that had been segmented alone.

    The segmenter never looks across a blank line, so it can take all the documents as one text.
    """
    offsets = list(accumulate((len(each) + len(_BLANK_LINE) for each in documents), initial=0))
    pieces = (each + _BLANK_LINE for each in documents)
    segments = segmenter.segments(pieces, line_breaks)
    for index, group in groupby(segments, lambda each: bisect_right(offsets, each.starts[0]) - 1):
        alone = _alone(group, documents[index], offsets[index])
        for id, segment in _SentenceIds(line_breaks).of_text(alone):
            yield index, segment.sentence(id)


def _alone(segments: Iterable[Segment], text: str, offset: int) -> Iterator[Segment]:
    """The segments of a text that stood at this offset among others, as they are without those."""
    for number, segment in enumerate(segments):
        starts = [start - offset for start in segment.starts]
        stop = starts[-1] + len(segment.forms[-1])
        yield segment._replace(
            starts=starts,
            spaces=(*segment.spaces[:-1], text[stop : stop + len(segment.spaces[-1])]),
            spaces_before="" if number else text[: starts[0]],
        )


def segmenter_of(parser: TextParser) -> Segmenter:
    if parser._segmenter is None:
        raise TreeshiftError(
            "the model has no segmenter, so it cannot find the words of raw text",
            "Borrow one from a dependency model of the same language, with segmenter=.",
        )
    return parser._segmenter


def find_in_files(
    segmenter: Segmenter,
    files: Sequence[str],
    names: Sequence[str],
    encoding: str | None,
    line_breaks: str,
) -> Iterator[Unread]:
    """As `find_sentences`, for running text. The ids count on through all the files.

    If there are several documents, each is called by the name in `names` that its file has.
    """
    ids = _SentenceIds(line_breaks)
    for file, short_name in zip(files, names, strict=True):
        for name, stream in open_input(file, TEXT_EXTENSIONS):
            member = name.removeprefix(display_name(file))
            # The id of a document is one word.
            document = SPACES.sub("_", short_name + member) if len(files) > 1 or member else None
            pieces = decoded_pieces(stream, name, encoding)
            if is_pipe(file):
                segments = piped_segments(segmenter, pieces, stream, line_breaks)
            else:
                segments = segmenter.segments(pieces, line_breaks)
            for id, segment in ids.of_text(segments):
                yield partial(segment.sentence, id, Location(name), document)


class _SentenceIds:
    """Counts sentences from 1. Where each line is a sentence, it counts lines, even empty ones."""

    def __init__(self, line_breaks: str) -> None:
        self._by_lines, self._next = line_breaks == "only", 1

    def of_text(self, segments: Iterable[Segment]) -> Iterator[tuple[str, Segment]]:
        part = 1
        for segment in segments:
            if self._by_lines:
                self._next += len(NEWLINE.findall(segment.spaces_before))
            # A line that is too long for one sentence has several parts.
            yield str(self._next) if part == 1 else f"{self._next}-{part}", segment
            step = len(NEWLINE.findall(segment.spaces[-1])) if self._by_lines else 1
            self._next, part = self._next + step, 1 if step else part + 1
        self._next += part > 1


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
        "Give a string. For many texts, use parse_texts(), and for tokenized sentences, parse().",
    )
