"""The `trainer.*` keys of the config: the budget, the optimizer and the extra losses."""

from dataclasses import dataclass, replace
from typing import Any

from parsers.runtime.options import require, require_one_of

_POSITIVE = ("max_epochs max_minutes eval_every batch_tokens min_batches accumulate clip").split()
_BELOW_ONE = "warmup beta2 average_decay word_swap subtree_swap treebank_dropout".split()
_SMALLEST_BATCH = 100


@dataclass
class TrainerSettings:
    max_epochs: int = 30
    """Stop after this many passes over the training trees."""
    max_updates: int | None = None
    """Stop after this many updates. With init, 0 leaves the parser's weights as they are."""
    max_minutes: float | None = None
    """Stop after this much wall time, counted from the start of the command."""
    patience: int = 20
    """Stop after this many dev scores in a row that are not the best. 0 never stops."""
    eval_every: int = 1
    """Score the dev set after every this many epochs."""
    min_evaluations: int = 10
    """Also score the dev set in between, so that it is scored at least this many times."""
    batch_tokens: int = 700
    """The number of words in a batch."""
    min_batches: int = 1
    """Shrink the batches of a small treebank until an epoch has this many."""
    accumulate: int = 1
    """The number of batches in each update."""
    optimizer: str = "adamw"
    """adamw; muon, which learns more from each update; or perceptron, which has no rate."""
    learning_rate: float = 6e-3
    """The peak rate. The rate rises over the warm-up, then falls linearly to 0."""
    scorer_learning_rate: float | None = None
    """The scorer's own peak rate. By default, it is `learning_rate`."""
    encoder_rate_scale: float = 1.0
    """Multiplies `encoder.learning_rate`, the rate of a pretrained encoder."""
    warmup: float = 0.02
    """The share of the budget over which the learning rate rises from 0."""
    beta2: float = 0.95
    """The decay of Adam's average of squared gradients."""
    weight_decay: float = 0.05
    """AdamW's weight decay."""
    decay_biases: bool = False
    """Whether weight decay also shrinks biases and LayerNorm weights."""
    clip: float = 5.0
    """A gradient with a larger norm is scaled down to this norm."""
    tag_weight: float = 0.3
    """The weight of each column's tagging loss. At 1, a small encoder loses LAS to the tags."""
    lemma_weight: float = 0.3
    """The weight of the lemmatizer's loss. With 0, the model has no lemmatizer."""
    lemma_joints: bool = False
    """Allow spelling changes between stem and suffix: better lemmas, but a slower lemmatizer."""
    head_weight: float = 0.0
    """The weight of an extra loss for picking each word's head. It is for dependency systems."""
    span_weight: float = 0.0
    """The weight of an extra loss for picking the phrases that each word starts and ends."""
    word_swap: float = 0.0
    """The chance that a content word is swapped for another with the same tags and label."""
    subtree_swap: float = 0.0
    """The chance that a subtree is swapped for one with the same role in another sentence."""
    size_exponent: float = 0.5
    """With several treebanks, each one's share of an epoch follows its size to this power."""
    treebank_dropout: float = 0.15
    """With several treebanks, the chance that the model is not told which one a tree is from."""
    averaging: str = "none"
    """How the weights that are scored and saved are averaged: none, exponential or uniform."""
    average_decay: float = 0.998
    """The share of the exponential average that is kept at each update."""
    precision: str = "auto"
    """The encoder's precision: fp32, bf16 or fp16. auto is bf16 where the hardware has it."""
    compile: Any = "auto"
    """Run rollouts, beams and dev searches as machine code on a CPU: auto, true or false."""
    checkpoint_minutes: float = 2.0
    """The time between checkpoints."""
    calibration_words: int = 12_000
    """Calibrate confidence on at most this many dev words. With 0, it is not calibrated."""

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is not None and key in _POSITIVE:
                require(value > 0, f"trainer.{key}", value, "a number above 0")
            elif key == "size_exponent":
                require(0 <= value <= 1, f"trainer.{key}", value, "a number from 0 to 1")
            elif key in _BELOW_ONE:
                require(0 <= value < 1, f"trainer.{key}", value, "a number from 0 to below 1")
            elif isinstance(value, int | float):
                require(value >= 0, f"trainer.{key}", value, "0 or more")
        require_one_of("trainer.optimizer", self.optimizer, ("adamw", "muon", "perceptron"))
        require_one_of("trainer.averaging", self.averaging, ("none", "exponential", "uniform"))
        require_one_of("trainer.precision", self.precision, ("auto", "fp32", "bf16", "fp16"))
        compile = self.compile
        require(compile in (True, False, "auto"), "trainer.compile", compile, "auto, true or false")

    @property
    def loss_weights(self) -> dict[str, float]:
        """The weights of the losses that are added to the objective's."""
        return {
            "tags": self.tag_weight,
            "lemmas": self.lemma_weight,
            "heads": self.head_weight,
            "spans": self.span_weight,
        }

    def for_corpus(self, words: int) -> "TrainerSettings":
        """The same settings, with the batch size that `min_batches` asks for."""
        if self.min_batches == 1:
            return self
        share = max(words // self.min_batches, _SMALLEST_BATCH)
        return replace(self, batch_tokens=min(self.batch_tokens, share))
