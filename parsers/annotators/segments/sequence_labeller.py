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

from parsers.runtime.dropout import Dropout
from treebanks.formats.raw import Gap

Numbers = NDArray[Any]
Counts = list[list[tuple[int, int]]]
"""For each template, its features' hashes with how often each was seen."""
Block = TypeVar("Block")

HASH_BITS = 21
_LENGTH_STEP = 256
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


class SequenceLabeller(nn.Module):
    """Gives a vector and `labels` logits for each item in a sequence of characters or tokens."""

    dropout_rate: Tensor

    def __init__(self, counts: Counts, width: int, dilations: Sequence[int], labels: int) -> None:
        super().__init__()
        self.reach, self._widest_dilation = sum(dilations), max(dilations)
        self._templates = len(counts)
        # Row t stands for every unknown feature of the t-th template.
        self._names: list[tuple[int, int | None]] = [(t, None) for t in range(len(counts))]
        self._rows = np.zeros(1 << HASH_BITS, np.int32)
        rates = [0.0] * len(counts)
        for template, pairs in enumerate(counts):
            self._rows[[value for value, _ in pairs]] = np.arange(len(pairs)) + len(rates)
            self._names += [(template, value) for value, _ in pairs]
            rates += [_FEATURE_DROPOUT / (_FEATURE_DROPOUT + count) for _, count in pairs]
        self.register_buffer("dropout_rate", torch.tensor(rates), persistent=False)
        self.table = nn.EmbeddingBag(len(rates), width, mode="sum")
        nn.init.normal_(self.table.weight, std=0.1)
        self.layers = nn.ModuleList(
            nn.Conv2d(width, width, (1, 3), padding=(0, step), dilation=step) for step in dilations
        )
        self.dropout = Dropout(0.25)
        self.output = nn.Linear(width, labels)

    def row_names(self) -> dict[str, Any]:
        return {"table.weight": self._names}

    def forward(
        self, hashes: Numbers, gaps: Numbers, added: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """[items, width] and [items, labels], from [items, templates] and each item's `Gap`.

        `added` [items, width] is added to the embeddings.
        """
        device = self.dropout_rate.device
        # The vocabulary says how many of the templates this labeller was trained on.
        hashes, unknown = hashes[:, : self._templates], np.arange(self._templates)
        places = self._spread_out(gaps)
        # A CPU compiles a kernel for each new length, so there must be few of those.
        length = (places[-1] // _LENGTH_STEP + 1) * _LENGTH_STEP
        table, present = np.zeros((length, len(unknown)), np.int64), np.zeros((length, 1), bool)
        table[places], present[places] = np.maximum(self._rows[hashes], unknown), True
        rows, mask = (
            torch.from_numpy(table).to(device),
            torch.from_numpy(present).to(device).float(),
        )
        if self.training:
            dropped = torch.rand(rows.shape, device=device) < self.dropout_rate[rows]
            rows = torch.where(dropped, torch.from_numpy(unknown).to(device), rows)
        vectors, items = self.table(rows), torch.from_numpy(places).to(device)
        vectors = self.dropout(vectors if added is None else vectors.index_add(0, items, added))
        for layer in self.layers:
            vectors = vectors + _convolved(layer, vectors * mask).relu()
        vectors = vectors.index_select(0, items)
        return vectors, self.output(vectors)

    def _spread_out(self, gaps: Numbers) -> Numbers:
        """Each item's place once there are more zeros between paragraphs than a layer can span."""
        paragraphs = np.cumsum(gaps_before(gaps) == Gap.BLANK_LINE) - 1
        return np.arange(len(gaps)) + paragraphs * self._widest_dilation


def _convolved(layer: nn.Module, vectors: Tensor) -> Tensor:
    """As an image of one row with its channels last, which is the layout of the fast kernels."""
    return layer(vectors[None, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1).flatten(0, 2)
