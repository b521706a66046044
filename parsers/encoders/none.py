"""No encoder, for a scorer that reads the words itself."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from parsers.encoders.base import ENCODERS, Encoder
from treebanks.sentence import Sentence


@ENCODERS.register("none")
class NoEncoder(Encoder):
    size = 0
    nothing: Tensor

    def __init__(self, vocabulary: dict[str, Any]) -> None:
        super().__init__(vocabulary)
        # A buffer, so that it follows the model to its device.
        self.register_buffer("nothing", torch.zeros(1, 0), persistent=False)

    @classmethod
    def create(
        cls, sentences: Sequence[Sentence], columns: Sequence[str], options: Mapping[str, Any]
    ) -> "NoEncoder":
        return cls({})

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        return self.nothing.expand(sum(map(len, sentences)), 0)
