"""An auxiliary loss: each word picks the far end of the widest phrase that it starts, and ends.

It also names their categories. Every phrase with a sibling is one of these, so the choices fix the
tree but for its unary chains. A transition weighs a few words, and this loss compares them all.
Its weights are no part of the model, so parsing pays nothing.
"""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn

from parsers.runtime.dropout import Dropout
from systems.phrase.base import top_node
from systems.tensors import NONE, all_to_device, columns, to_device
from treebanks.phrase import PhraseTree

_WIDTH = 64


def widest_phrases(tree: PhraseTree, categories: Mapping[str, int]) -> list[list[int]]:
    """For each word: the last word of the widest phrase that it starts, the first of the widest
    that it ends, and their categories. With no such phrase, the word itself and one more category.
    """
    rows = [[word, word, len(categories), len(categories)] for word in range(len(tree))]
    for node, bits in top_node(tree).yields().items():  # Inner phrases come first.
        if node.children and bits:
            first, last = (bits & -bits).bit_length() - 1, bits.bit_length() - 1
            rows[first][0], rows[last][1] = last, first
            rows[first][2] = rows[last][3] = categories.get(node.label, NONE)
    return rows


class SpanSelection(nn.Module):
    def __init__(self, size: int, categories: Mapping[str, int]) -> None:
        super().__init__()
        self.categories = categories
        # For each of the two directions, a word as the near end and as the far end.
        self.roles = nn.Sequential(nn.Linear(size, 4 * _WIDTH), nn.LeakyReLU(0.1), Dropout(0.25))
        self.biaffine = nn.Parameter(torch.zeros(2, _WIDTH, _WIDTH))
        self.labels = nn.Linear(size, 2 * (len(categories) + 1))

    def forward(self, vectors: Tensor, trees: Sequence[PhraseTree]) -> Tensor:
        """The summed loss, from vectors [words, size], as a mean of the two directions."""
        rows = [row for tree in trees for row in widest_phrases(tree, self.categories)]
        lengths = torch.tensor(list(map(len, trees)))
        is_word = torch.arange(int(lengths.max())) < lengths[:, None]
        numbers = (is_word.flatten().cumsum(0) - 1).view_as(is_word)
        gold, numbers, lengths, owners, words = all_to_device(
            [to_device(rows, "cpu"), numbers, lengths, *is_word.nonzero().unbind(1)], vectors.device
        )
        roles = nn.functional.embedding(numbers, self.roles(vectors))
        near, far = roles.unflatten(2, (2, 2, _WIDTH)).permute(2, 0, 3, 1, 4)
        scores = (near @ self.biaffine @ far.transpose(2, 3)).float()[owners, :, words]
        places = columns(numbers)
        ahead, exists = places - words[:, None], places < lengths[owners, None]
        possible = torch.stack([ahead >= 0, ahead <= 0], 1) & exists[:, None]
        scores = scores.masked_fill(~possible, -torch.inf)
        labels = self.labels(vectors).float().unflatten(1, (2, -1))
        losses = [
            nn.functional.cross_entropy(
                logits.flatten(0, 1), wanted.flatten(), ignore_index=NONE, reduction="sum"
            )
            for logits, wanted in zip((scores, labels), gold.chunk(2, 1), strict=True)
        ]
        return (losses[0] + losses[1]) / 2
