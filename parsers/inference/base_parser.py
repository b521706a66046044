"""The methods that a parser and a blend share. Both build them on their own `stream`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat, tee
from typing import Any

from parsers.annotators.segments.segmenter import Segmenter
from parsers.inference.evaluation import evaluate, with_tables
from parsers.inference.running_text import SentenceIds, document_sentences
from parsers.runtime.garbage_collection import without_garbage_collection
from treebanks.errors import TreeshiftError
from treebanks.formats.raw import tokens_of, with_multiwords
from treebanks.sentence import BLANK, Sentence, of_words

Words = Sequence[str] | Sentence

_SENTENCES_AT_ONCE = 2_000


class BaseParser(ABC):
    _segmenter: Segmenter | None

    @abstractmethod
    def stream(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> Iterator[Any]: ...

    @without_garbage_collection()
    def parse(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> list[Any]:
        """Return a tree for each tokenized sentence.

        `beam` is the width of the search, and defaults to the width that the model was trained for.

        `keep` names the annotation of the input that the parser must not change: any of heads,
        deprels, upos, xpos, feats, lemmas and brackets. The parser fills in the rest.

        With `confidence`, each tree gets its `confidence` and `sentence_confidence`. Parsing then
        takes many times as long. A `Blend` has no confidence.
        """
        return list(self.stream(sentences, beam, keep, confidence))

    def evaluate(
        self,
        gold: Any,
        beam: int | None = None,
        raw: bool = False,
        confidence: bool = False,
        details: bool = False,
    ) -> dict[str, Any]:
        """Parse the words of gold trees, and return the scores that `treeshift evaluate` reports.

        `gold` may have any form that `train` takes. With `raw`, the parser is given only the
        running text of the trees. With `confidence`, its confidence is scored too. With `details`,
        the key "tables" has the tables of error analysis, each as a list of rows.
        """
        return with_tables(*evaluate(self, gold, beam, raw, confidence, details=details))

    @without_garbage_collection()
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
        ids = SentenceIds(line_breaks)
        sentences = (segment.sentence(ids.of(segment)) for segment in segments)
        return self.stream(sentences, beam, confidence=confidence)

    @without_garbage_collection()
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
        found, copy = tee(document_sentences(segmenter_of(self), documents, line_breaks))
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
        chunks = sentence_chunks(sentences)
        return chain.from_iterable(_expanded(segmenter, chunk) for chunk in chunks)


def sentence_chunks(sentences: Iterable[Words]) -> Iterator[list[Sentence]]:
    checked = (as_sentence(words, number) for number, words in enumerate(sentences, 1))
    return iter(lambda: list(islice(checked, _SENTENCES_AT_ONCE)), [])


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
    return of_words(listed)


def _expanded(segmenter: Segmenter, sentences: list[Sentence]) -> Iterator[Sentence]:
    tokens = [tokens_of(each) if _has_only_tokens(each) else [] for each in sentences]
    for sentence, multiwords in zip(sentences, segmenter.multiwords(tokens), strict=True):
        yield with_multiwords(sentence, multiwords) if multiwords else sentence


def _has_only_tokens(sentence: Sentence) -> bool:
    has_arcs = type(sentence) is not Sentence or set(sentence.deps) != {BLANK}
    return not (has_arcs or sentence.extra_lines or sentence.extra_columns)


def segmenter_of(parser: BaseParser) -> Segmenter:
    if parser._segmenter is None:
        raise TreeshiftError(
            "the model has no segmenter, so it cannot find the words of raw text",
            "Borrow one from another model of the same language, with segmenter=.",
        )
    return parser._segmenter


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
