"""What a model has learnt on dev data about its own errors. See `parsers.confidence`."""

import math
from dataclasses import dataclass

_MOST_SAMPLES = 100


@dataclass
class Calibration:
    temperature: float
    """The temperature of sampling. It is chosen so that the samples differ from the parser's tree
    about as much as the gold trees do."""
    heats: list[float]
    """The multiples of that temperature at which trees are sampled."""
    samples: int
    """The number of trees at each of them."""
    parts: dict[str, float]
    """The weights of a logistic regression that predicts whether an arc or a phrase is right."""
    sentence: dict[str, float]
    """The weights of a second one, which predicts the quality of a whole tree."""

    def __post_init__(self) -> None:
        numbers = self.temperature, *self.heats, *self.parts.values(), *self.sentence.values()
        is_positive = self.heats and min(self.temperature, *self.heats) > 0
        has_samples = (
            type(self.samples) is int and 0 < self.samples * len(self.heats) <= _MOST_SAMPLES
        )
        if not (all(map(math.isfinite, numbers)) and is_positive and has_samples):
            raise ValueError("the calibration has an impossible number")
