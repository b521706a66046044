"""The network that scores the options of each candidate edge.

A word's vector is a sum of embeddings, joined to a summary of its dependents. An edge is scored
from its route and from the vectors of a few words around it. The encoder's vectors are not read,
so the enhancer does not depend on the parser's weights.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from itertools import filterfalse, repeat

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.enhancer.candidates import Candidates
from parsers.annotators.enhancer.forest import Array, Forest, feature
from parsers.annotators.enhancer.labels import Markers
from parsers.runtime.private_words import is_private

_FEATURES = ("Case", "PronType", "VerbForm", "Voice", "Number", "Person")
_MOST_VALUES, _RARE_LEMMA = 3_000, 4
_FAR = 11
_BUCKET_OF = np.searchsorted([-10, -5, -2, -1, 0, 1, 2, 3, 6, 11], range(-_FAR, _FAR + 1), "right")
"""The bucket of each signed distance from -_FAR to _FAR."""
_BUCKETS = int(_BUCKET_OF.max()) + 1
_WORD, _HIDDEN, _ROLES = 16, 64, 6
_HIDING = 0.1
"""The chance that training hides a word's lemma, tag or feature."""


def survey_values(forest: Forest) -> dict[str, list[str]]:
    """The relations, tags, features and common lemmas that get an embedding."""
    columns = {"deprels": forest.deprels.map(str), "upos": forest.upos.map(str)}
    columns |= {name: forest.feats.map(partial(feature, name=name)) for name in _FEATURES}
    lemmas = Counter(filterfalse(is_private, forest.lemmas)).most_common(_MOST_VALUES)
    values = {name: sorted(set(column)) for name, column in columns.items()}
    return values | {"lemmas": [lemma for lemma, count in lemmas if count >= _RARE_LEMMA]}


@lru_cache(maxsize=10_000)
def _embedded_features(feats: str) -> tuple[str, ...]:
    return tuple(feature(feats, name) for name in _FEATURES)


class EdgeScorer(nn.Module):
    """Scores candidate edges. `values` has the strings to embed, from `survey_values`."""

    def __init__(self, values: Mapping[str, Sequence[str]], routes: int, options: int) -> None:
        super().__init__()
        self._rows: dict[str, dict[str, int]] = {}
        size = 1 + 2 * _BUCKETS  # Row 0 is for all unknown values. Two kinds of distance follow.
        for name, known in values.items():
            self._rows[name] = {value: row for row, value in enumerate(known, size)}
            size += len(known)
        self.words = nn.EmbeddingBag(size, _WORD, mode="sum")
        self.as_dependent = nn.Linear(_WORD, _WORD)
        self.edges = nn.EmbeddingBag(2 * _BUCKETS + routes, _HIDDEN, mode="sum")
        self.hidden = nn.Linear(_ROLES * 2 * _WORD, _HIDDEN)
        self.second = nn.Linear(_HIDDEN, _HIDDEN)
        self.output = nn.Linear(_HIDDEN, options)
        nn.init.normal_(self.words.weight, std=0.2)
        nn.init.normal_(self.edges.weight, std=0.2)

    def forward(self, forest: Forest, markers: Markers, edges: Candidates) -> Tensor:
        """[candidates, options] the score of each option for each part of the label."""
        word, head, route, source = edges
        roles = word, head, source, forest.heads[word], forest.heads[head], markers.last[word]
        around = nn.functional.embedding(self._table(roles), self._word_vectors(forest))
        symbols = _bucket(word, head), _BUCKETS + _bucket(source, head), 2 * _BUCKETS + route
        hidden = self.hidden(around.flatten(1)).add_(self.edges(self._table(symbols))).relu_()
        return self.output(hidden + self.second(hidden).relu_())

    def _word_vectors(self, forest: Forest) -> Tensor:
        """[nodes, 2 * word]"""
        known, tables = self._rows, [self._rows[name] for name in _FEATURES]
        certain = (
            1 + _bucket(forest.nodes, forest.heads),
            1 + _BUCKETS + forest.relative_depths,
            forest.deprels.map(lambda each: known["deprels"].get(each, 0), int),
        )
        tags = (
            np.fromiter(map(known["lemmas"].get, forest.lemmas, repeat(0)), int, len(forest.nodes)),
            forest.upos.map(lambda each: known["upos"].get(each, 0), int),
            forest.feats.map(
                lambda each: [*map(dict.get, tables, _embedded_features(each), repeat(0))], int
            ),
        )
        rows = self._table([*certain, *tags])
        if self.training:
            hidable = rows[:, len(certain) :]
            hidable *= torch.rand(hidable.shape, device=rows.device) > _HIDING
        own = self.words(rows)
        heads = self._table([forest.heads]).expand_as(own)
        dependents = torch.zeros_like(own).scatter_add_(0, heads, self.as_dependent(own).relu_())
        # The root is shared by all the trees, so it must not sum up their words.
        dependents[0] = 0
        return torch.cat([own, dependents], 1)

    def _table(self, columns: Sequence[Array]) -> Tensor:
        return torch.from_numpy(np.column_stack(columns)).to(self.output.weight.device)


def _bucket(first: Array, second: Array) -> Array:
    """The bucket of the distance between two nodes, which counts as 0 if either is the root."""
    return _BUCKET_OF.take((first - second) * (first * second > 0) + _FAR, mode="clip")
