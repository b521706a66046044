"""The sequence labeller of the tokenizer and of the sentence splitter.

It sums embeddings of hashed features, and applies dilated convolutions to them.
It sees a fixed distance to either side and never across a blank line. So a text can be labelled in
blocks, and a paragraph gets the same labels wherever it stands.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import linear, pad

from parsers.runtime.compilable import Compilable, CompilableLinear
from parsers.runtime.dropout import Dropout
from systems.tensors import constant, sum_rows, to_device
from treebanks.formats.raw import Gap

Numbers = NDArray[Any]
Counts = list[list[tuple[int, int]]]
"""For each template, its features' hashes with how often each was seen."""
Block = TypeVar("Block")

HASH_BITS = 21
_FEATURE_DROPOUT = 8.0
"""In training, a feature seen c times is dropped with probability d / (d + c).

A small treebank is soon learnt by heart: with 2, and less dropout, Thai loses most of a point.
"""


def count_features(hashes: Numbers, most: int, old: Counts | None) -> Counts:
    """The commonest features, and all the `old` ones. What occurs once is left to be unknown."""
    seen: Counter[tuple[int, int]] = Counter()
    for template, column in enumerate(hashes.T):
        values, counts = np.unique(column, return_counts=True)
        pairs = zip(values[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True)
        seen.update({(template, value): count for value, count in pairs})
    kept = Counter(dict(seen.most_common(most)))
    kept.update({(t, value): count for t, pairs in enumerate(old or []) for value, count in pairs})
    table: Counts = [[] for _ in hashes.T]
    for (template, value), count in kept.items():
        table[template].append((value, count))
    return table


def with_neighbours(blocks: Iterable[Block]) -> Iterator[tuple[Block | None, Block, Block | None]]:
    rest = iter(blocks)
    previous, current = None, next(rest, None)
    while current is not None:
        following = next(rest, None)
        yield previous, current, following
        previous, current = current, following


def gaps_before(gaps: Numbers) -> Numbers:
    return np.concatenate([[Gap.BLANK_LINE], gaps[:-1]])


class Convolution(Compilable):
    """A residual convolution of width three, as a matrix product over each item's window.

    Torch's own convolution compiles a kernel for each new length, which takes longer than its work.
    """

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.dilation, like = dilation, nn.Conv2d(width, width, (1, 3))
        self.weight, self.bias = like.weight, like.bias

    def matrix(self) -> Tensor:
        return self.weight[:, :, 0].mT.flatten(1)

    def forward(self, vectors: Tensor, paragraphs: Tensor, wanted: Numbers) -> Tensor:
        """[items, width], given the number of each item's paragraph. Beyond that, it sees zeros.

        The rows that `wanted` [items] does not mark may hold anything.
        """
        if self.runs_compiled:
            return self.compiled(vectors, paragraphs, torch.from_numpy(wanted))
        items, step, device = len(vectors), self.dilation, vectors.device
        around = torch.arange(items, device=device)[:, None] + constant((-step, 0, step), device)
        # Paragraphs count from 1, and an index beyond either end lands in the padding.
        inside = pad(paragraphs, (0, step))[around] == paragraphs[:, None]
        windows = pad(vectors, (0, 0, 0, 1)).index_select(0, around.where(inside, items).flatten())
        return vectors + linear(windows.view(items, -1), self.matrix(), self.bias).relu_()


class SequenceLabeller(nn.Module):
    """Gives a vector and `labels` logits for each item in a sequence of characters or tokens."""

    dropout_rate: Tensor

    def __init__(self, counts: Counts, width: int, dilations: Sequence[int], labels: int) -> None:
        super().__init__()
        self.reach, self._dilations = sum(dilations), dilations
        self._templates = len(counts)
        # Row t stands for every unknown feature of the t-th template.
        self._names: list[tuple[int, int | None]] = [(t, None) for t in range(len(counts))]
        size = len(counts) + sum(map(len, counts))
        self._rows = np.zeros(1 << HASH_BITS, np.min_scalar_type(size))
        rates = [0.0] * len(counts)
        for template, pairs in enumerate(counts):
            self._rows[[value for value, _ in pairs]] = np.arange(len(pairs)) + len(rates)
            self._names += [(template, value) for value, _ in pairs]
            rates += [_FEATURE_DROPOUT / (_FEATURE_DROPOUT + count) for _, count in pairs]
        self.register_buffer("dropout_rate", torch.tensor(rates), persistent=False)
        self.table = nn.EmbeddingBag(len(rates), width, mode="sum")
        nn.init.normal_(self.table.weight, std=0.1)
        self.layers = nn.ModuleList(Convolution(width, step) for step in dilations)
        self.dropout = Dropout(0.25)
        self.output = CompilableLinear(width, labels)

    def row_names(self) -> dict[str, Any]:
        return {"table.weight": self._names}

    def forward(
        self,
        hashes: Numbers,
        gaps: Numbers,
        added: Tensor | None = None,
        wanted: Numbers | None = None,
    ) -> tuple[Tensor, Tensor]:
        """[items, width] and [items, labels], from [items, templates] and each item's `Gap`.

        `added` [items, width] is added to the embeddings. With `wanted` [items], the result has
        only the rows that it marks.
        """
        device = self.dropout_rate.device
        # The vocabulary says how many of the templates this labeller was trained on.
        hashes, unknown = hashes[:, : self._templates], np.arange(self._templates)
        rows = to_device(np.maximum(self._rows.take(hashes), unknown), device)
        if self.training:
            dropped = torch.rand(rows.shape, device=device) < self.dropout_rate[rows]
            rows = torch.where(dropped, to_device(unknown, device), rows)
        vectors = sum_rows(self.table.weight, rows)
        vectors = self.dropout(vectors if added is None else vectors + added)
        paragraphs = to_device((gaps_before(gaps) == Gap.BLANK_LINE).cumsum(), device)
        for layer, needed in zip(self.layers, self._needed(wanted, len(gaps)), strict=True):
            vectors = layer(vectors, paragraphs, needed)
        if wanted is not None:
            vectors = vectors.index_select(0, to_device(wanted.nonzero()[0], device))
        return vectors, self.output(vectors)

    def _needed(self, wanted: Numbers | None, items: int) -> list[Numbers]:
        """For each layer, the items whose vectors the wanted ones depend on."""
        if wanted is None:
            return [np.ones(items, bool)] * len(self._dilations)
        needed = [wanted]
        for step in self._dilations[:0:-1]:
            above, below = needed[0], needed[0].copy()
            below[step:] |= above[:-step]
            below[:-step] |= above[step:]
            needed.insert(0, below)
        return needed[: len(self._dilations)]
