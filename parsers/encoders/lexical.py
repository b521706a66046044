"""A word's vector out of context: the sum of embeddings of its form, affixes and shape."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.runtime.form_cache import FormCache
from parsers.runtime.options import require
from parsers.runtime.private_words import is_private
from systems.tensors import sum_rows, to_device
from treebanks.formats.escapes import plain_brackets
from treebanks.sentence import Sentence

_DIGIT = re.compile(r"\d")
_LONG_RUN = re.compile(r"(.)\1{3,}", re.DOTALL)
_TEMPLATES = ("word", "shape", "p1", "p2", "p3", "s1", "s2", "s3", "s4", "s5")
_AFFIXES = [
    *(itemgetter(slice(size)) for size in (1, 2, 3)),
    *(itemgetter(slice(-size, None)) for size in (1, 2, 3, 4, 5)),
]
_MOST_FEATURES = 400_000
"""One treebank has fewer than this, but a hundred together have millions."""


class _CharacterClasses(dict[int, str]):
    """A table for `str.translate` that grows as characters turn up."""

    def __missing__(self, code: int) -> str:
        char = chr(code)
        kind = "X" if char.isupper() else "x" if char.isalpha() else "0" if char.isdigit() else char
        return self.setdefault(code, kind)


_CLASSES = _CharacterClasses()


@lru_cache(maxsize=10_000)
def _shortened(classes: str) -> str:
    return _LONG_RUN.sub(r"\1\1\1", classes)


def spelling(word: str) -> str:
    """The word in NFC, and with `(` and `)` in place of Penn's `-LRB-` and `-RRB-`."""
    return unicodedata.normalize("NFC", plain_brackets(word))


def spellings(words: Sequence[str], composed: bool = True) -> Sequence[str]:
    """The `spelling` of each word. Unless they are to be `composed`, only the brackets change."""
    if "RB-" in "".join(words):
        words = list(map(plain_brackets, words))
    return [unicodedata.normalize("NFC", word) for word in words] if composed else words


def word_features(words: Sequence[str], composed: bool = True) -> list[Iterable[str]]:
    """For each of `_TEMPLATES`, its value for each word."""
    words = spellings(words, composed)
    plain = [word.lower() if word.isalpha() else _DIGIT.sub("0", word.lower()) for word in words]
    forms = spellings(plain, composed)
    shapes = [_shortened(word[:30].translate(_CLASSES)) for word in words]
    return [forms, shapes, *map(map, _AFFIXES, repeat(forms))]


def count_features(
    sentences: Sequence[Sentence], columns: Sequence[str], most: int | None = _MOST_FEATURES
) -> dict[str, Any]:
    """For each template and each gold column, how often each of the `most` commonest occurs."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in (*_TEMPLATES, *columns)}
    words = Counter(word for each in sentences for word in each.words)
    for template, values in zip(_TEMPLATES, word_features(list(words)), strict=True):
        for value, times in zip(values, words.values(), strict=True):
            counts[template][value] += times
    for column in columns:
        counts[column].update(value for each in sentences for value in getattr(each, column))
    # A value that occurs once counts as unknown, which trains the embedding for unknown values.
    repeated = {
        name: _public(name, {value: times for value, times in counter.most_common() if times > 1})
        for name, counter in counts.items()
    }
    return commonest_features(repeated, most)


def _public(name: str, counts: dict[str, int]) -> dict[str, int]:
    """Drop addresses and long numbers. Their shapes stay, since those show no letter or digit."""
    return {value: n for value, n in counts.items() if name == "shape" or not is_private(value)}


def commonest_features(counts: dict[str, dict[str, int]], most: int | None) -> dict[str, Any]:
    """At most `most` values, over all the templates. Equally common ones stay or go together."""
    times = sorted(chain.from_iterable(each.values() for each in counts.values()), reverse=True)
    if not most or len(times) <= most:
        return counts
    return {
        name: {value: seen for value, seen in each.items() if seen > times[most]}
        for name, each in counts.items()
    }


class LexicalEmbedding(nn.Module):
    """In training, a value seen c times is hidden with probability d / (d + c), d = `dropout`."""

    hidden_rate: Tensor

    def __init__(self, counts: dict[str, dict[str, int]], size: int, dropout: float) -> None:
        super().__init__()
        require(size, "encoder.embedding", size, "1 or more")
        self.counts = counts
        self.columns = [name for name in counts if name not in _TEMPLATES]
        # Row t stands for every unknown value of the t-th template or column.
        self.rows: list[dict[str, int]] = []
        rates = [0.0] * len(counts)
        for name in (*_TEMPLATES, *self.columns):
            self.rows.append({value: row for row, value in enumerate(counts[name], len(rates))})
            rates.extend(dropout / (dropout + times) for times in counts[name].values())
        self.table = nn.EmbeddingBag(len(rates), size, mode="sum")
        nn.init.normal_(self.table.weight, std=0.1)
        self.register_buffer("hidden_rate", torch.tensor(rates), persistent=False)
        # A vocabulary that is not in NFC is looked up with words as they are written.
        self._composed = all(unicodedata.is_normalized("NFC", word) for word in self.rows[0])
        self._cache = FormCache()

    def counts_with(self, sentences: Sequence[Sentence]) -> dict[str, Any]:
        more = count_features(sentences, self.columns)
        return {
            name: _public(name, Counter(old) + Counter(more[name]))
            for name, old in self.counts.items()
        }

    def row_names(self) -> dict[str, Any]:
        known = [(t, value) for t, rows in enumerate(self.rows) for value in rows]
        return {"table.weight": [*((t, None) for t in range(len(self.rows))), *known]}

    def _rows_of(self, forms: Sequence[str]) -> np.ndarray:
        """[forms, templates] rows of the table."""
        found = [
            map(self.rows[t].get, values, repeat(t))
            for t, values in enumerate(word_features(forms, self._composed))
        ]
        return np.fromiter(chain(*found), np.int64).reshape(len(found), -1).T

    def of_forms(self, forms: Sequence[str]) -> Tensor:
        """As `forward` in parsing, for a caller that has its own cache and no gold columns."""
        weight = self.table.weight
        return sum_rows(weight, to_device(self._rows_of(forms).copy(), weight.device))

    def features(self, sentences: Sequence[Sentence]) -> Tensor:
        """[words, templates and columns] rows of the table."""
        words = list(chain.from_iterable(each.words for each in sentences))
        cached, places = self._cache.look_up(words, self._rows_of)
        table = cached.take(places, 0)
        for t, column in enumerate(self.columns, len(_TEMPLATES)):
            values = [self.rows[t].get(v, t) for each in sentences for v in getattr(each, column)]
            table = np.column_stack([table, values])
        return to_device(table, self.hidden_rate.device)

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        """[words, size]"""
        rows = self.features(sentences)
        if self.training:
            hidden = torch.rand(rows.shape, device=rows.device) < self.hidden_rate[rows]
            rows = torch.where(hidden, torch.arange(rows.shape[1], device=rows.device), rows)
        return self.table(rows)
