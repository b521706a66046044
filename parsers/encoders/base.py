"""The interface of an encoder."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from torch import Tensor, nn

from treebanks.registry import Registry
from treebanks.sentence import Sentence


class Encoder(nn.Module, ABC):
    """Gives each word a vector. A sentence's vectors do not depend on its batch mates.

    The constructor takes a vocabulary and keyword-only options, and reads no file.
    """

    size: int
    parses_in_bfloat16 = False
    """Whether that is the default, where it is faster. Its rounding must not depend on padding."""
    batch_tokens = 2_500
    """How much it encodes at once in parsing, as `length` counts it."""

    def __init__(self, vocabulary: dict[str, Any]) -> None:
        super().__init__()
        self.vocabulary = vocabulary

    @classmethod
    @abstractmethod
    def create(
        cls, sentences: Sequence[Sentence], columns: Sequence[str], options: Mapping[str, Any]
    ) -> "Encoder":
        """An untrained encoder that reads words, and the given columns of gold annotation."""

    @abstractmethod
    def forward(self, sentences: Sequence[Sentence]) -> Tensor:
        """[words, size], one sentence after another. They should be of similar length."""

    def widened(self, sentences: Sequence[Sentence]) -> dict[str, Any]:
        """Its vocabulary with that of more sentences. See `parsers.model.growth` for new rows."""
        return self.vocabulary

    def foresee(self, sentences: Sequence[Sentence]) -> None:
        """Do at once what is cheaper so, before these sentences come in batches."""

    def length(self, sentence: Sentence) -> int:
        """What a sentence is padded by. Batches are made of sentences of similar length."""
        return len(sentence)

    def own_rates(self) -> list[tuple[list[nn.Parameter], float]]:
        """Parameters that have a learning rate of their own, with that rate."""
        return []

    def large_matrices(self) -> list[Tensor]:
        """The weights of linear layers that are worth multiplying in less than float32."""
        return []

    def rehearse(self) -> None:
        """Run the layers of `large_matrices` on typical input, which is the same at every call."""

    def begin_training(self, exact: bool) -> None:
        """Add what only training has, such as adapters. `exact` asks for float32 throughout."""

    def weights_to_save(self) -> dict[str, Tensor]:
        """The state of an encoder that parses like this one, and has not begun training."""
        return self.state_dict()


ENCODERS: Registry[Encoder] = Registry("encoder")
