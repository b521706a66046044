"""Sentences: words and their annotation, with no tree."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, Self

from treebanks.errors import Location, TreeshiftError

BLANK = "_"
TAG_COLUMNS = ("upos", "xpos", "feats")
WORD_COLUMNS = ("lemmas", *TAG_COLUMNS, "deps", "misc")
MAX_WORDS = 20_000
WORD_CONFIDENCE, PHRASE_CONFIDENCE, SENTENCE_CONFIDENCE = "Conf", "phrase_confidence", "confidence"
"""The keys in MISC and in the comments."""
PROBABILITY = r"(0(?:\.[0-9]+)?|1(?:\.0+)?)"
_IN_MISC = re.compile(rf"(?:^|\|){WORD_CONFIDENCE}={PROBABILITY}(?:\||$)")
PAINTERS: dict[str, Callable[["Sentence"], str]] = {}
"""For "text" and "svg". The package fills this in, so that trees need not import `drawing`."""


def only_punctuation(word: str) -> bool:
    return all(unicodedata.category(char)[0] == "P" for char in word)


def check_length(words: int, source: Location | None) -> None:
    if words > MAX_WORDS:
        raise TreeshiftError(
            f"the sentence has {words:,} words, and the limit is {MAX_WORDS:,}",
            "Split the text into sentences.",
            source,
        )


@dataclass(frozen=True)
class ExtraColumns:
    """What a file has beside the ten columns of CoNLL-U."""

    layout: tuple[str, ...]
    """The names of all columns, in the order to write them."""
    rows: dict[str, dict[str, str]]
    """The extra values by the ID of their row, and then by name."""


@dataclass
class Sentence:
    """The words of a sentence and their annotation, with a list for each column of CoNLL-U.

    Only `words` is required, and a column that is left out is filled with "_". Columns hold the
    file's text verbatim, so whatever the parser does not predict is written as it came.
    """

    words: list[str]
    """The form of each word."""
    lemmas: list[str] = field(default_factory=list)
    """The lemma of each word."""
    upos: list[str] = field(default_factory=list)
    """The universal part of speech of each word."""
    xpos: list[str] = field(default_factory=list)
    """The treebank's own part-of-speech tag of each word."""
    feats: list[str] = field(default_factory=list)
    """The morphological features of each word, such as `Case=Nom|Number=Sing`."""
    deps: list[str] = field(default_factory=list)
    """The heads and labels of each word in the enhanced graph, such as `2:nsubj|4:nsubj`."""
    misc: list[str] = field(default_factory=list)
    """Any other annotation of each word, such as `SpaceAfter=No`."""
    offsets: list[tuple[int, int]] = field(default_factory=list, compare=False, kw_only=True)
    """Where each word's token starts and ends, if the sentence was found in running text."""
    comments: list[str] = field(default_factory=list)
    """The text of each comment line, after its marker."""
    extra_lines: list[tuple[int, str]] = field(default_factory=list)
    """CoNLL-U multiword tokens and empty nodes: the number of words before each, and its line."""
    source: Location | None = field(default=None, compare=False)
    """The file and the line that the sentence was read from."""
    extra_columns: ExtraColumns | None = None
    """The columns that the file has beside the ten of CoNLL-U."""
    treebank: str | None = field(default=None, compare=False, repr=False, kw_only=True)
    """The name of its treebank, while a model is trained on several. No file records it."""

    def __post_init__(self) -> None:
        size = len(self.words)
        check_length(size, self.source)
        for name in WORD_COLUMNS:
            column = getattr(self, name)
            if not column:
                setattr(self, name, [BLANK] * size)
            elif len(column) != size:
                raise TreeshiftError(
                    f"{name} has {len(column)} values for {size} words", where=self.source
                )

    def __len__(self) -> int:
        return len(self.words)

    @property
    def tags(self) -> list[str]:
        """The part of speech of each word: its UPOS, or its XPOS where it has none."""
        return [x if u == BLANK else u for u, x in zip(self.upos, self.xpos, strict=True)]

    @property
    def id(self) -> str | None:
        """The value of the `sent_id` comment."""
        return self._comment("sent_id")

    @property
    def confidence(self) -> list[float] | None:
        """The probability that each word's head and label are right, or `None` if MISC has none.

        If an annotator has deleted a word's `Conf` from MISC, the word counts as checked, and its
        probability is 1.
        """
        if WORD_CONFIDENCE not in "".join(self.misc):
            return None
        found = list(map(_IN_MISC.search, self.misc))
        return [float(each[1]) if each else 1.0 for each in found] if any(found) else None

    @property
    def sentence_confidence(self) -> float | None:
        """The probability that the whole tree is right, if a comment has it."""
        value = self._comment(SENTENCE_CONFIDENCE) or ""
        return float(value) if re.fullmatch(PROBABILITY, value) else None

    def _comment(self, name: str) -> str | None:
        for comment in self.comments:
            key, _, value = comment.partition("=")
            if key.strip() == name:
                return value.strip()
        return None

    @property
    def name(self) -> str:
        """What to call the sentence in a message."""
        return self.id or str(self.source or " ".join(self.words[:8]))

    def draw(self) -> str:
        """The tree as text, for a terminal."""
        return PAINTERS["text"](self)

    def _repr_svg_(self) -> str:
        """Notebooks draw a sentence with this."""
        return PAINTERS["svg"](self)

    def bare(self, keep: Collection[str] = ()) -> "Sentence":
        """A copy with no tree, graph, lemmas or tags, except for the columns named in `keep`.

        A parser that is given this copy cannot score with gold annotation that it did not predict.
        """
        hidden: dict[str, Any] = {name: [] for name in ("lemmas", *TAG_COLUMNS) if name not in keep}
        return Sentence(**(self.without_graph().annotation() | hidden))

    def without_graph(self) -> Self:
        """A copy without the enhanced graph: DEPS is blank, and there are no empty nodes."""
        lines = [each for each in self.extra_lines if "." not in each[1].partition("\t")[0]]
        return self.unchecked(vars(self) | {"deps": [BLANK] * len(self), "extra_lines": lines})

    @classmethod
    def unchecked(cls, values: dict[str, Any]) -> Self:
        """Build a sentence from a value for every field. This skips the checks, for speed."""
        sentence = object.__new__(cls)
        sentence.__dict__ = values
        return sentence

    def annotation(self) -> dict[str, Any]:
        """Everything but the tree, as arguments for the constructor of a tree."""
        if type(self) is Sentence:
            return vars(self).copy()
        return dict(zip(_FIELDS, _VALUES_OF(self), strict=True))


_FIELDS = tuple(each.name for each in fields(Sentence))
_VALUES_OF = attrgetter(*_FIELDS)


def of_words(words: list[str], source: Location | None = None) -> Sentence:
    """A sentence with no annotation. `Sentence(words)` takes twice as long."""
    check_length(len(words), source)
    blank = [BLANK] * len(words)
    return Sentence.unchecked(
        {
            "words": words,
            "lemmas": blank,
            "upos": blank.copy(),
            "xpos": blank.copy(),
            "feats": blank.copy(),
            "deps": blank.copy(),
            "misc": blank.copy(),
            "offsets": [],
            "comments": [],
            "extra_lines": [],
            "source": source,
            "extra_columns": None,
            "treebank": None,
        }
    )


def lengths_of(sentences: Iterable[Sentence]) -> list[int]:
    """The number of words in each. It is several times as fast as calling `len` on each."""
    return [len(each.words) for each in sentences]


def places_by_treebank(sentences: Iterable[Sentence]) -> dict[str, list[int]]:
    """The indices of each treebank's sentences. Those of no treebank have the name ""."""
    places: dict[str, list[int]] = {}
    for place, sentence in enumerate(sentences):
        places.setdefault(sentence.treebank or "", []).append(place)
    return places


def group_by_treebank(sentences: Sequence[Any]) -> dict[str, list[Any]]:
    """The sentences of each treebank, as in `places_by_treebank`."""
    places = places_by_treebank(sentences)
    return {name: [sentences[place] for place in each] for name, each in places.items()}
