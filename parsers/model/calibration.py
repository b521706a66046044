"""What a model has learnt on dev data about its own errors. See `parsers.confidence`."""

import math
from dataclasses import dataclass


@dataclass
class Calibration:
    temperature: float
    """The temperature of sampling. It is chosen so that the samples differ from the parser's tree
    about as much as the gold trees do."""
    parts: dict[str, float]
    """The weights of a logistic regression that predicts whether an arc or a phrase is right."""
    sentence: dict[str, float]
    """The weights of a second one, which predicts the quality of a whole tree."""

    def __post_init__(self) -> None:
        numbers = self.temperature, *self.parts.values(), *self.sentence.values()
        if not all(map(math.isfinite, numbers)) or self.temperature <= 0:
            raise ValueError("the calibration has an impossible number")
