"""What a pretrained encoder adds to the inputs of the segmenter's two networks."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.segments.rules import Ruling
from parsers.annotators.segments.sequence_labeller import Numbers
from parsers.runtime.dropout import Dropout
from systems.tensors import to_device
from treebanks.formats.raw import Gap

_HIDDEN, _DROPOUT = 256, 0.2
_PLACES = 4
"""A character is inside its subword, or starts it, or ends it, or both."""


class Subwords(NamedTuple):
    vectors: Tensor
    """[subwords, size]"""
    owners: Numbers
    """[characters], the subword that each is in."""
    gaps: Numbers
    """[characters]"""


class SubwordInput(nn.Module):
    """`layers` is a `LowLayers` of `parsers.encoders`. They are not trained with the segmenter."""

    centres: Tensor
    spreads: Tensor

    def __init__(self, layers: Any, character_width: int, token_width: int) -> None:
        super().__init__()
        self.layers, self._widths = layers, (character_width, token_width)
        self.register_buffer("centres", torch.zeros(layers.size))
        self.register_buffer("spreads", torch.ones(layers.size))
        self.dropout = Dropout(_DROPOUT)
        self.hidden = nn.Linear(layers.size, _HIDDEN)
        self.to_characters = nn.Linear(_HIDDEN, _PLACES * character_width)
        self.to_tokens = nn.Linear(_HIDDEN, 2 * token_width)

    def read(self, codes: Numbers, gaps: Numbers) -> Subwords:
        spelt = Ruling(codes, gaps)
        vectors, starts = self.layers(spelt.text.rstrip(" \n"))
        owners = np.searchsorted(starts, spelt.places, "right") - 1
        return Subwords(vectors.to(self.centres.device), owners, gaps)

    def standardize(self, typical: Subwords) -> None:
        """A few channels of a transformer are many times larger than the others."""
        spreads, centres = torch.std_mean(typical.vectors, 0, correction=0)
        self.centres.copy_(centres)
        self.spreads.copy_(torch.maximum(spreads, spreads.median()).clamp(min=1e-6))

    def forward(self, subwords: Subwords) -> tuple[Tensor, Tensor]:
        """For each character, what to add to its own vector, and to that of a token it ends.

        A token is given its last subword and the one after it, which may start a sentence.
        """
        vectors, owners, gaps = subwords
        device, size = vectors.device, vectors.shape[1]
        # The root lets these weights learn at the high rate that suits the embeddings.
        standard = (vectors - self.centres) / (self.spreads * size**0.5)
        hidden = self.hidden(self.dropout(standard)).relu()
        starts, ends = np.diff(owners, prepend=-1) != 0, np.diff(owners, append=-1) != 0
        goes_on = np.append(gaps[:-1] != Gap.BLANK_LINE, False)
        following = np.where(goes_on, np.roll(owners, -1), owners)
        characters = self.to_characters(hidden).view(-1, self._widths[0])
        tokens = self.to_tokens(hidden).view(-1, self._widths[1])

        def rows(table: Tensor, numbers: Numbers) -> Tensor:
            return table.index_select(0, to_device(numbers, device))

        return (
            rows(characters, _PLACES * owners + 2 * starts + ends),
            rows(tokens, 2 * owners) + rows(tokens, 2 * following + 1),
        )
