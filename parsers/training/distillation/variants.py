"""Distillation: more trees to train on, which one model or an ensemble labels.

On the sentences that it was trained on, a teacher only repeats the gold trees. What it knows beyond
them shows on other sentences: the user's unlabelled text, and variants of the training sentences.
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from parsers.runtime.options import require, require_one_of
from parsers.runtime.path_keys import OutputFolder
from parsers.training.distillation.text import TEXT_FORMATS
from treebanks.sentence import TAG_COLUMNS, Sentence

_COLUMNS = ("words", "lemmas", *TAG_COLUMNS)
Word = tuple[str, ...]
"""A value for each of `_COLUMNS`."""


@dataclass
class DistillationSettings:
    variants: int = 8
    """How many variants of each training sentence the teacher parses."""
    swap: float = 0.3
    """The share of a variant's words that are swapped for others of their part of speech."""
    splice: float = 0.5
    """The share of variants that end as another sentence does, from a word of the same tag on."""
    format: str = "auto"
    """What data.unlabelled holds: raw text, lines of one sentence each, tokenized or auto."""
    max_words: int | None = None
    """Use only about this many words from the start of data.unlabelled."""
    vectors: int = 0
    """Give the student word vectors of this size, made from the teacher's embeddings."""
    cache: OutputFolder[str | None] = None
    """The folder that keeps the teacher's trees. By default, one in ~/.cache/treeshift."""
    treebank: str | None = None
    """The treebank that a teacher of several follows, or none. By default, the student's own."""

    def __post_init__(self) -> None:
        require_one_of("distillation.format", self.format, TEXT_FORMATS)
        most = self.max_words
        require(most is None or most >= 1, "distillation.max_words", most, "1 or more")
        for key in "variants", "vectors":
            value = getattr(self, key)
            require(value >= 0, f"distillation.{key}", value, "0 or more")
        for key in "swap", "splice":
            value = getattr(self, key)
            require(0 <= value <= 1, f"distillation.{key}", value, "a probability")


def variants(
    sentences: Sequence[Sentence], settings: DistillationSettings, seed: int
) -> Iterator[Sentence]:
    chance = random.Random(seed)
    rows = [list(zip(*(getattr(each, c) for c in _COLUMNS), strict=True)) for each in sentences]
    tags = [each.tags for each in sentences]
    places: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for number, its_tags in enumerate(tags):
        for place, tag in enumerate(its_tags):
            places[tag].append((number, place))

    def another(tag: str) -> Word:
        number, place = chance.choice(places[tag])
        return rows[number][place]

    for number in [*range(len(rows))] * settings.variants:
        tagged = list(zip(rows[number], tags[number], strict=True))
        if chance.random() < settings.splice:
            cut = chance.randrange(len(tagged))
            other, place = chance.choice(places[tagged[cut][1]])
            tagged[cut:] = zip(rows[other][place:], tags[other][place:], strict=True)
        words = [another(tag) if chance.random() < settings.swap else word for word, tag in tagged]
        columns: Any = map(list, zip(*words, strict=True))
        yield Sentence(**dict(zip(_COLUMNS, columns, strict=True)))
