"""The trainer's settings: the `trainer.*` keys of the config."""

from dataclasses import dataclass, replace

from parsers.runtime.options import require, require_one_of

_POSITIVE = (
    "max_epochs max_updates max_minutes eval_every batch_tokens min_batches accumulate clip"
).split()
_SMALLEST_BATCH = 100


@dataclass
class TrainerSettings:
    max_epochs: int = 30
    max_updates: int | None = None
    """With `max_epochs`, a budget for any size: a large treebank ends here, a small one there."""
    max_minutes: float | None = None
    """Wall time from the start of the command, reading the data and scoring dev included."""
    patience: int = 20
    """Stop after this many dev scores in a row that are not the best. 0 never stops."""
    eval_every: int = 1
    """Epochs between dev scores."""
    batch_tokens: int = 700
    min_batches: int = 1
    """In an epoch. A small treebank gets smaller batches, so that it gets enough updates."""
    accumulate: int = 1
    """Batches for each update."""
    optimizer: str = "adamw"
    """muon learns more from each update, at a cost that larger batches make up for. perceptron adds
    the gradient as it is, with no rate, schedule, decay or clipping."""
    learning_rate: float = 6e-3
    """The peak. It rises over `warmup` of the budget, then falls linearly to 0 at its end."""
    scorer_learning_rate: float | None = None
    """The scorer's own peak. By default, `learning_rate`."""
    warmup: float = 0.02
    beta2: float = 0.95
    weight_decay: float = 0.05
    clip: float = 5.0
    tag_weight: float = 0.3
    """Of each column's tagging loss. At 1, tags take so much of a small encoder that LAS falls."""
    lemma_weight: float = 0.0
    """Of the lemmatizer's loss. With 0, the model leaves lemmas alone. conf/train.yaml sets it."""
    lemma_joints: bool = False
    """Also reach known lemmas through the joint of stem and ending. It gains half a point of lemmas
    in Turkish and Hungarian, and makes the lemmatizer two fifths slower."""
    head_weight: float = 0.0
    """Of the loss of selecting each word's head directly. It is for dependency systems."""
    span_weight: float = 0.0
    """Of the loss of selecting the phrases that each word starts and ends. For phrase systems."""
    word_swap: float = 0.0
    """How often a content word is swapped for another with the same tags and label."""
    averaging: str = "none"
    """Of the weights, for scoring and saving: none, exponential or uniform."""
    average_decay: float = 0.998
    precision: str = "auto"
    """Of the encoder: fp32, bf16 or fp16. auto is bf16 where the hardware has it."""
    checkpoint_minutes: float = 2.0
    calibration_words: int = 0
    """Of dev, at most, to calibrate confidence on at the end. conf/train.yaml sets it."""

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is not None and key in _POSITIVE:
                require(value > 0, f"trainer.{key}", value, "a number above 0")
            elif key in ("warmup", "beta2", "average_decay", "word_swap"):
                require(0 <= value < 1, f"trainer.{key}", value, "a number from 0 to below 1")
            elif isinstance(value, int | float):
                require(value >= 0, f"trainer.{key}", value, "0 or more")
        require_one_of("trainer.optimizer", self.optimizer, ("adamw", "muon", "perceptron"))
        require_one_of("trainer.averaging", self.averaging, ("none", "exponential", "uniform"))
        require_one_of("trainer.precision", self.precision, ("auto", "fp32", "bf16", "fp16"))

    def for_corpus(self, words: int) -> "TrainerSettings":
        """With the batch size that `min_batches` asks for."""
        if self.min_batches == 1:
            return self
        share = max(words // self.min_batches, _SMALLEST_BATCH)
        return replace(self, batch_tokens=min(self.batch_tokens, share))
