"""A generative model's encoder and predictor, working together on given words."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from parsers.model.network import Model
from parsers.model.word_predictor import Words
from treebanks.sentence import Sentence


class LanguageModel:
    """It keeps what it has computed from the weights, so make a new one when they change."""

    def __init__(self, model: Model) -> None:
        assert model.predictor
        self.model, self.predictor = model, model.predictor
        self.encoder: Any = model.encoder

    @cached_property
    def _directions(self) -> tuple[Tensor, Tensor]:
        with torch.autocast(self.predictor.stop.device.type, enabled=False):
            return self.predictor.directions(*self.encoder.subword_vectors())

    def words(
        self, sentences: Sequence[Sentence], memo: Any = None, spelt: list[list[int]] | None = None
    ) -> tuple[Words, Any]:
        """Encode the sentences once, both for the scorer and for the predictor.

        `memo` is as in `CausalEncoder.read`. `spelt` replaces the words' own subwords.
        """
        subwords = self.encoder.subwords
        spelt = spelt or subwords.of_words(word for each in sentences for word in each.words)
        vectors, forecast, memo = self.encoder.predict(sentences, spelt, memo)
        vectors = self.model.with_treebanks(vectors, sentences)
        return Words.of(spelt, subwords, forecast, vectors, self._directions), memo
