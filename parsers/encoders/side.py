"""Side-tuning (Zhang et al. 2020): a small network, trained from scratch, beside a pretrained one.

A pretrained model knows little about a language that it never saw. A small BiLSTM learns such a
language as well, but needs several times as many epochs. It costs little, so it gets updates of its
own, in which the pretrained model is not run. One scorer learns to read the vectors of either
network, and a weighted mean of the two then works as an ensemble.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.encoders.bilstm import BiLSTMEncoder
from parsers.runtime.options import require
from systems.tensors import to_device
from treebanks.sentence import Sentence

_TRAINING_WEIGHTS = (0.0, 0.5)
"""In training, each sentence draws one of these as the side network's share. The pretrained model
thus learns to parse alone, as well as with the side network."""


class SideNetwork(nn.Module):
    """The encoder of `ud_accurate`, with vectors of a given size."""

    weight: Tensor
    """Its share in parsing. It is saved with the model, because the dev set chooses it."""

    def __init__(
        self,
        vocabulary: dict[str, Any],
        size: int,
        layers: int,
        characters: int,
        weights: list[float],
    ) -> None:
        super().__init__()
        wanted = "one or more shares from 0 to 1"
        require(weights and max(weights) <= 1, "encoder.side_weights", weights, wanted)
        self.weights = weights
        self.register_buffer("weight", torch.tensor(float(weights[0])))
        self.encoder = BiLSTMEncoder(
            vocabulary,
            embedding=128,
            hidden=160,
            layers=layers,
            dropout=0.3,
            word_dropout=1.0,
            vectors=None,
            max_vectors=0,
            characters=characters,
            form_dropout=0.3,
            input_dropout=0.15,
            residual=True,
            shortcut=True,
            max_features=None,
        )
        self.project = nn.Linear(self.encoder.size, size, bias=False)

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        """[words, size]"""
        return self.project(self.encoder(sentences))

    def try_weights(self) -> Iterator[float]:
        """Take each of the other weights in turn, and then go back to the present one."""
        present = self.weight
        for weight in self.weights:
            self.weight = torch.full_like(present, weight)
            if not self.weight.equal(present):
                yield weight
        self.weight = present

    def mixed_into(self, vectors: Tensor, sentences: Sequence[Sentence]) -> Tensor:
        """[words, size] the weighted mean of the given vectors and this network's."""
        weight = self.weight
        if self.training:
            drawn = torch.randint(len(_TRAINING_WEIGHTS), (len(sentences),)).numpy()
            weights = np.array(_TRAINING_WEIGHTS, np.float32)[drawn, None]
            weight = to_device(weights.repeat(list(map(len, sentences)), 0), vectors.device)
        return (1 - weight) * vectors + weight * self(sentences)
