"""The interface of an encoder that reads from left to right. With one, a parser is incremental."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.encoders.base import Encoder
from parsers.encoders.open_vocabulary import Forecast, OpenVocabulary
from systems.tensors import to_device
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence


class Lookahead(nn.Module):
    """Adds to each word's vector what the vectors of the next few words say."""

    def __init__(self, size: int, words: int) -> None:
        super().__init__()
        self.words = words
        self.end = nn.Parameter(0.1 * torch.randn(1, size))
        self.mix = nn.Linear(words * size, size)

    def forward(self, vectors: Tensor, lengths: Sequence[int]) -> Tensor:
        ahead = np.arange(len(vectors))[:, None] + np.arange(1, self.words + 1)
        ends = np.repeat(np.cumsum(lengths), lengths)[:, None]
        rows = to_device(np.where(ahead < ends, ahead, len(vectors)), vectors.device)
        following = nn.functional.embedding(rows, torch.cat([vectors, self.end.to(vectors.dtype)]))
        return vectors + self.mix(following.flatten(1))


class CausalEncoder(Encoder):
    """An encoder in which no word's vector depends on a later word.

    A sentence can be given to it in parts. It then passes a *memo* of any type from one part to
    the next, such as the cells of an LSTM.
    """

    lookahead: Lookahead | None
    subwords: OpenVocabulary | None = None
    """Only an encoder that can predict words has them."""
    rank: int
    """The rank of the correction that a parser's state makes to the encoder's `Forecast`."""

    def look_ahead(self, words: int) -> None:
        """Let `forward` see this many further words. The model calls this when it is built."""
        if words and not hasattr(self, "lookahead"):
            self.lookahead = Lookahead(self.size, words)

    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        return self.with_lookahead(self.read(sentences)[0], list(map(len, sentences)))

    def with_lookahead(self, vectors: Tensor, lengths: Sequence[int]) -> Tensor:
        lookahead = getattr(self, "lookahead", None)
        return lookahead(vectors, lengths) if lookahead else vectors

    @abstractmethod
    def read(self, sentences: Sequence[Sentence], memo: Any = None) -> tuple[Tensor, Any]:
        """The vectors [words, size] without any lookahead, and a memo.

        For a batch of one sentence, passing that memo with further words goes on with it.
        """

    def learn_to_spell(self, sentences: Sequence[Sentence]) -> None:
        """Get ready to predict words. It is called once, before a generative model is built."""
        raise TreeshiftError(
            f"{type(self).__name__} cannot predict words", "Use encoder=lstm or encoder=causal_lm."
        )

    def predict(
        self, sentences: Sequence[Sentence], spelt: list[list[int]], memo: Any = None
    ) -> tuple[Tensor, Forecast, Any]:
        """As `read`, with the forecast too. `spelt` has the subwords of every word."""
        raise NotImplementedError

    def subword_vectors(self) -> tuple[Tensor, Tensor]:
        """The output embeddings of the first subwords and of the later ones."""
        raise NotImplementedError
