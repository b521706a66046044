"""An auxiliary loss: each word picks its head among all words (Dozat and Manning 2017).

A transition sees a few words, and so teaches the encoder little about the heads that it did not
weigh. This loss compares them all. Its weights are no part of the model, so parsing pays nothing.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from parsers.runtime.dropout import Dropout
from systems.tensors import NONE, ROOT, padded, to_device
from treebanks.dependency import Arcs

_WIDTH = 128


class HeadSelection(nn.Module):
    def __init__(self, size: int) -> None:
        super().__init__()
        self.root = nn.Parameter(torch.zeros(1, size))
        self.roles = nn.Sequential(nn.Linear(size, 2 * _WIDTH), nn.LeakyReLU(0.1), Dropout(0.25))
        self.biaffine = nn.Linear(_WIDTH, _WIDTH)
        nn.init.zeros_(self.biaffine.weight)

    def forward(self, vectors: Tensor, trees: Sequence[Arcs]) -> Tensor:
        """The summed loss of the words that have heads, from vectors [words, size]."""
        lengths = to_device(list(map(len, trees)), vectors.device)[:, None]
        known = [[NONE, *(NONE if h is None else h for h in tree.heads)] for tree in trees]
        gold = padded(known, max(map(len, trees)) + 1, vectors.device)
        items = torch.arange(gold.shape[1], device=vectors.device)
        rows = torch.where(
            (items == ROOT) | (items > lengths), 0, lengths.cumsum(0) - lengths + items
        )
        roles = self.roles(torch.cat([self.root, vectors]))
        dependents, heads = nn.functional.embedding(rows, roles).chunk(2, 2)
        scores = (self.biaffine(dependents) @ heads.transpose(1, 2)).float()
        scores = scores.masked_fill((items > lengths)[:, None], -torch.inf)
        return nn.functional.cross_entropy(
            scores.flatten(0, 1), gold.flatten(), ignore_index=NONE, reduction="sum"
        )
