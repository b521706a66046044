"""The BiLSTM encoder, trained from scratch."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from parsers.encoders.base import ENCODERS, Encoder
from parsers.encoders.characters import CharacterEncoder, list_characters
from parsers.encoders.lexical import LexicalEmbedding, count_features
from parsers.encoders.recurrent import BiLSTM, selected
from parsers.encoders.vectors import WordVectors, read_vectors
from parsers.runtime.compilable import CompilableLinear
from parsers.runtime.form_cache import FormCache
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input
from parsers.runtime.private_words import is_private
from treebanks.sentence import Sentence, lengths_of


@ENCODERS.register("bilstm")
class BiLSTMEncoder(Encoder):
    """conf/encoder/bilstm.yaml explains the options."""

    parses_in_bfloat16 = True
    batch_tokens = 5_000  # All that a compiled search takes at once.
    recurrence: Any = BiLSTM

    def __init__(
        self,
        vocabulary: dict[str, Any],
        *,
        embedding: int,
        hidden: int,
        layers: int,
        dropout: float,
        word_dropout: float,
        vectors: Input[str | None],
        max_vectors: int,
        characters: int,
        form_dropout: float,
        input_dropout: float | None,
        residual: bool,
        shortcut: bool,
        max_features: int | None,
    ) -> None:
        super().__init__(vocabulary)
        self.lexical = LexicalEmbedding(vocabulary["features"], embedding, word_dropout)
        self.vectors = self._empty_vectors() if "vector_words" in vocabulary else None
        self.norm = nn.LayerNorm(embedding)
        self.lstm = self.recurrence(embedding, hidden, layers, dropout, input_dropout, residual)
        self.size = self.lstm.size
        self.characters = None
        if characters:
            self.characters = CharacterEncoder(vocabulary["characters"], characters, embedding)
        require(form_dropout < 1, "encoder.form_dropout", form_dropout, "a rate below 1")
        self.form_dropout = form_dropout if characters else 0.0
        self.shortcut = CompilableLinear(embedding, self.size) if shortcut else None
        self._caches: dict[Any, FormCache] = defaultdict(FormCache)
        """One cache for each device and precision."""

    @classmethod
    def create(
        cls, sentences: Sequence[Sentence], columns: Sequence[str], options: Mapping[str, Any]
    ) -> "BiLSTMEncoder":
        features = count_features(sentences, columns, options["max_features"])
        vocabulary: dict[str, Any] = {"features": features}
        if options["characters"]:
            vocabulary["characters"] = list_characters(sentences)
        encoder = cls(vocabulary, **options)
        if options["vectors"]:
            encoder.add_vectors(*read_vectors(options["vectors"], options["max_vectors"]))
        return encoder

    def add_vectors(self, words: list[str], table: Tensor) -> None:
        """Give an untrained encoder fixed vectors [words, size] for these words."""
        self.vocabulary |= {"vector_words": words, "vector_size": table.shape[1]}
        self.vectors = self._empty_vectors()
        self.vectors.fill(table)

    def _empty_vectors(self) -> WordVectors:
        words, size = self.vocabulary["vector_words"], self.vocabulary["vector_size"]
        return WordVectors(words, size, self.lexical.table.embedding_dim)

    def widened(self, sentences: Sequence[Sentence]) -> dict[str, Any]:
        vocabulary = self.vocabulary | {"features": self.lexical.counts_with(sentences)}
        if self.characters:
            vocabulary["characters"] = list_characters(sentences, self.vocabulary["characters"])
        if self.vectors:
            vocabulary["vector_words"] = [w for w in self.vectors.rows if not is_private(w)]
        return vocabulary

    def _cache(self) -> FormCache | None:
        """The cache of word vectors. There is none in training, or if the encoder reads tags."""
        if self.training or self.lexical.columns or not torch.is_inference_mode_enabled():
            return None
        device = self.norm.weight.device
        return self._caches[device, torch.is_autocast_enabled(device.type)]

    def _of_forms(self, forms: list[str]) -> Tensor:
        return self._with_spelling(self.lexical.of_forms(forms), forms)

    def fill_cache(self, sentences: Sequence[Sentence]) -> None:
        if cache := self._cache():
            cache.look_up(_forms(sentences), self._of_forms)

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        table, rows = self._words(sentences)
        return self._with_shortcut(self.lstm(table, lengths_of(sentences), rows), table, rows)

    def _words(self, sentences: Sequence[Sentence]) -> tuple[Tensor, np.ndarray | None]:
        """The words' vectors out of context, or a table of such vectors and the row of each."""
        if cache := self._cache():
            return cache.look_up(_forms(sentences), self._of_forms)
        words = self.lexical(sentences)
        if self.training and self.form_dropout:
            words = words * (torch.rand(len(words), 1, device=words.device) >= self.form_dropout)
        return self._with_spelling(words, _forms(sentences)), None

    def _with_spelling(self, words: Tensor, forms: list[str]) -> Tensor:
        for part in self.characters, self.vectors:
            words = words + part(forms) if part else words
        return self.norm(words)

    def _with_shortcut(self, vectors: Tensor, table: Tensor, rows: np.ndarray | None) -> Tensor:
        if self.shortcut:
            words = self.lstm.dropout(selected(table, rows))
            vectors = torch.add(vectors, self.shortcut(words), alpha=0.5)
        return vectors

    def train(self, mode: bool = True) -> Self:
        self._caches.clear()  # Whoever changes the weights calls `eval` before parsing again.
        return super().train(mode)


def _forms(sentences: Sequence[Sentence]) -> list[str]:
    return list(chain.from_iterable(each.words for each in sentences))
