"""Parsing running text: what a parser and a blend add to their parsing of sentences."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain, count, groupby, islice, repeat, tee
from typing import Any

from parsers.annotators.segments.segmenter import Segmenter
from parsers.inference.bursts import text_bursts
from treebanks.errors import Location, TreeshiftError
from treebanks.files import decoded_pieces, open_input
from treebanks.formats.raw import SPACES, Segment, tokens_of, with_multiwords
from treebanks.formats.reading import Unread
from treebanks.paths import display_name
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
        sentences = (each.sentence(n) for n, each in enumerate(segments, 1))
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
        text, offset = documents[index], offsets[index]
        for number, segment in enumerate(group, 1):
            starts = [start - offset for start in segment.starts]
            stop = starts[-1] + len(segment.forms[-1])
            alone = segment._replace(
                starts=starts,
                spaces=(*segment.spaces[:-1], text[stop : stop + len(segment.spaces[-1])]),
                spaces_before=text[: starts[0]] if number == 1 else "",
            )
            yield index, alone.sentence(number)


def segmenter_of(parser: TextParser) -> Segmenter:
    if parser._segmenter is None:
        raise TreeshiftError(
            "the model has no segmenter, so it cannot find the words of raw text",
            "Borrow one from a dependency model of the same language, with segmenter=.",
        )
    return parser._segmenter


def find_in_files(
    segmenter: Segmenter, files: Sequence[str], encoding: str | None, line_breaks: str
) -> Iterator[Unread]:
    """As `find_sentences`, for running text. Sentences are numbered through all the files."""
    numbers, several = count(1), len(files) > 1
    for file in files:
        for name, stream in open_input(file, [".txt"]):
            # The id of a document is one word.
            document = SPACES.sub("_", name) if several or name != display_name(file) else None
            pieces = decoded_pieces(stream, name, encoding)
            for segment in _segments_by_bursts(segmenter, pieces, stream, line_breaks):
                yield partial(segment.sentence, next(numbers), Location(name), document)


def _segments_by_bursts(
    segmenter: Segmenter, pieces: Iterator[str], stream: Any, line_breaks: str
) -> Iterator[Segment]:
    """The segmenter looks ahead, so it is given a pipe's text only as far as that has come."""
    starts_paragraph = True
    for burst in text_bursts(pieces, stream, by_lines=line_breaks != "space"):
        segment = None
        for number, segment in enumerate(segmenter.segments(burst, line_breaks)):
            yield segment if number else segment._replace(starts_paragraph=starts_paragraph)
        starts_paragraph = not segment or segment.spaces[-1].count("\n") > 1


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
