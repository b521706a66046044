"""The rightward LSTM encoder, trained from scratch."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.encoders.base import ENCODERS
from parsers.encoders.bilstm import BiLSTMEncoder
from parsers.encoders.causal import CausalEncoder
from parsers.encoders.lexical import spelling
from parsers.encoders.open_vocabulary import Forecast, OpenVocabulary, learn_subwords
from parsers.encoders.recurrent import RightwardLSTM, selected
from parsers.runtime.dropout import Dropout
from parsers.runtime.options import parameters_of, require
from parsers.runtime.path_keys import Input
from systems.tensors import to_device
from treebanks.sentence import Sentence


class Speller(nn.Module):
    """Predicts each subword from the vector of the word before, and from the last two subwords."""

    def __init__(self, subwords: OpenVocabulary, size: int, width: int, dropout: float) -> None:
        super().__init__()
        self.firsts, self.laters = (
            nn.Linear(width, len(subwords.firsts)),
            nn.Linear(width, len(subwords.laters) + 1),
        )
        self.start = nn.Parameter(torch.zeros(1, size))
        self.context, self.end = nn.Linear(size, 2 * width), nn.Linear(size, 1)
        self.none = len(subwords.places)
        self.recent = nn.EmbeddingBag(2 * (self.none + 1), width, mode="sum")
        nn.init.normal_(self.recent.weight, std=0.3)
        self.dropout = Dropout(dropout)

    def forward(self, before: Tensor, vectors: Tensor, spelt: list[list[int]]) -> Forecast:
        """`before` [words, size] has the vector of the word before each of `vectors`."""
        for_first, for_later = self.context(before).chunk(2, 1)
        last = np.fromiter(chain.from_iterable(spelt), np.int64)
        earlier = np.fromiter(chain.from_iterable([self.none, *s[:-1]] for s in spelt), np.int64)
        owners = np.repeat(np.arange(len(spelt)), list(map(len, spelt)))
        rows = to_device(np.stack([owners, last, earlier + self.none + 1], 1), vectors.device)
        inside = for_later.index_select(0, rows[:, 0]) + self.recent(rows[:, 1:])
        return Forecast(
            self.firsts(self.dropout(for_first)),
            self.laters(self.dropout(inside.tanh())),
            self.end(vectors)[:, 0],
        )


@ENCODERS.register("lstm")
class LSTMEncoder(CausalEncoder, BiLSTMEncoder):
    """conf/encoder/lstm.yaml explains the options."""

    recurrence = RightwardLSTM
    parses_in_bfloat16 = False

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
        subwords: int,
        rank: int,
    ) -> None:
        options = dict(locals())  # All but the last two are those of the BiLSTM.
        super().__init__(
            vocabulary, **{name: options[name] for name in parameters_of(BiLSTMEncoder)}
        )
        require(rank, "encoder.rank", rank, "1 or more")
        self.most_subwords, self.rank, self._dropout = subwords, rank, dropout
        if "tokenizer" in vocabulary:
            self._add_speller()

    def learn_to_spell(self, sentences: Sequence[Sentence]) -> None:
        words = (spelling(word) for each in sentences for word in each.words)
        self.vocabulary["tokenizer"] = learn_subwords(words, self.most_subwords)
        self._add_speller()

    def _add_speller(self) -> None:
        self.subwords = OpenVocabulary(self.vocabulary["tokenizer"], spelling)
        self.speller = Speller(self.subwords, self.size, self.rank, self._dropout)

    def read(self, sentences: Sequence[Sentence], memo: Any = None) -> tuple[Tensor, Any]:
        inputs = selected(*self._words(sentences))
        vectors, cells = self.lstm(inputs, list(map(len, sentences)), memo)
        return self._with_shortcut(vectors, inputs, None), cells

    def predict(
        self, sentences: Sequence[Sentence], spelt: list[list[int]], memo: Any = None
    ) -> tuple[Tensor, Forecast, Any]:
        cells, start = memo or (None, self.speller.start)
        vectors, cells = self.read(sentences, cells)
        lengths, rows = np.array(list(map(len, sentences))), np.arange(len(vectors))
        rows[lengths.cumsum() - lengths] = 0
        before = torch.cat([start, vectors]).index_select(0, to_device(rows, vectors.device))
        return vectors, self.speller(before, vectors, spelt), (cells, vectors[-1:])

    def subword_vectors(self) -> tuple[Tensor, Tensor]:
        return self.speller.firsts.weight, self.speller.laters.weight[:-1]
