"""A word's vector out of context: the sum of embeddings of its form, affixes and shape."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.options import require
from treebanks.formats.escapes import plain_brackets
from treebanks.sentence import Sentence

_DIGIT = re.compile(r"\d")
_LONG_RUN = re.compile(r"(.)\1{3,}", re.DOTALL)
_TEMPLATES = ("word", "shape", "p1", "p2", "p3", "s1", "s2", "s3", "s4", "s5")
_CACHED_FORMS = 200_000


def word_features(word: str) -> tuple[str, ...]:
    """The value of each of `_TEMPLATES`."""
    word = plain_brackets(word)
    form = _DIGIT.sub("0", word.lower())
    classes = (
        "X" if char.isupper() else "x" if char.isalpha() else "0" if char.isdigit() else char
        for char in word[:30]
    )
    shape = _LONG_RUN.sub(r"\1\1\1", "".join(classes))
    return form, shape, form[:1], form[:2], form[:3], *(form[-size:] for size in range(1, 6))


def count_features(sentences: Sequence[Sentence], columns: Sequence[str]) -> dict[str, Any]:
    """For each template and each gold column, how often each value occurs."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in (*_TEMPLATES, *columns)}
    for word, times in Counter(word for each in sentences for word in each.words).items():
        for template, value in zip(_TEMPLATES, word_features(word), strict=True):
            counts[template][value] += times
    for column in columns:
        counts[column].update(value for each in sentences for value in getattr(each, column))
    # What occurs once is left to the embedding for unknown values, which so gets trained.
    return {
        name: {value: times for value, times in counter.most_common() if times > 1}
        for name, counter in counts.items()
    }


class LexicalEmbedding(nn.Module):
    """In training, a value seen c times is hidden with probability d / (d + c), d = `dropout`."""

    hidden_rate: Tensor

    def __init__(self, counts: dict[str, dict[str, int]], size: int, dropout: float) -> None:
        super().__init__()
        require(size, "encoder.embedding", size, "1 or more")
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
        self._cache: dict[str, list[int]] = {}

    def _word_rows(self, word: str) -> list[int]:
        if word not in self._cache:
            if len(self._cache) == _CACHED_FORMS:
                self._cache.clear()
            values = enumerate(word_features(word))
            self._cache[word] = [self.rows[t].get(value, t) for t, value in values]
        return self._cache[word]

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        """[words, size]"""
        forms: dict[str, int] = {}
        tokens = [forms.setdefault(word, len(forms)) for each in sentences for word in each.words]
        table = np.array(list(map(self._word_rows, forms)))[tokens]
        for t, column in enumerate(self.columns, len(_TEMPLATES)):
            values = [self.rows[t].get(v, t) for each in sentences for v in getattr(each, column)]
            table = np.column_stack([table, values])
        rows = torch.from_numpy(table).to(self.hidden_rate.device)
        if self.training:
            hidden = torch.rand(rows.shape, device=rows.device) < self.hidden_rate[rows]
            rows = torch.where(hidden, torch.arange(rows.shape[1], device=rows.device), rows)
        return self.table(rows)
