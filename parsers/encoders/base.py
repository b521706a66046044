"""The interface of an encoder."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from torch import Tensor, nn

from treebanks.registry import Registry
from treebanks.sentence import Sentence


class Encoder(nn.Module, ABC):
    """Gives each word a vector. A sentence's vectors must not depend on the rest of its batch.

    The constructor takes a vocabulary and keyword-only options, and reads no file.
    """

    size: int
    """The length of each word's vector."""
    parses_in_bfloat16 = False
    """Whether to parse in bfloat16 by default where that is faster. Set it only if padding does
    not change the encoder's rounding."""
    batch_tokens = 2_500
    """The size of a batch in parsing, in the units that `length` counts."""
    side_updates = 0
    """How many updates the encoder's cheap side network gets for each update of the whole."""
    runs_side_alone = False
    """The trainer sets this for those updates."""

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
        """The vectors [words, size] of all the words, one sentence after another."""

    def widened(self, sentences: Sequence[Sentence]) -> dict[str, Any]:
        """The vocabulary extended by these sentences, for fine-tuning. See `model.growth`."""
        return self.vocabulary

    def fill_cache(self, sentences: Sequence[Sentence]) -> None:
        """Called with many sentences before they are encoded in batches, to fill a cache."""

    def length(self, sentence: Sentence) -> int:
        """The sentence's length in the encoder's own units. A batch has similar lengths."""
        return len(sentence.words)

    def own_rates(self) -> list[tuple[list[nn.Parameter], float]]:
        """Parameters that have a learning rate of their own, with that rate."""
        return []

    def large_matrices(self) -> list[Tensor]:
        """The weights of linear layers that are worth multiplying in less than float32."""
        return []

    def run_typical_input(self) -> None:
        """Run `large_matrices` on a fixed, typical input, so that they can be quantized."""

    def begin_training(self, exact: bool) -> None:
        """Add what only training has, such as adapters. `exact` asks for float32 throughout."""

    def try_side_weights(self) -> Iterator[float]:
        """Give the side network each other weight in turn, for the dev set to choose from."""
        return iter(())

    def weights_to_save(self) -> dict[str, Tensor]:
        """The weights for a saved model, with any adapters merged into them."""
        return self.state_dict()


ENCODERS: Registry[Encoder] = Registry("encoder")
"""The encoders by name. Add yours with `@ENCODERS.register("name")`."""
