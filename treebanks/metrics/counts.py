"""Precision, recall and F1 from counts."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0


@dataclass
class Counts:
    matched: int = 0
    gold: int = 0
    predicted: int = 0

    @classmethod
    def of(cls, gold: Iterable[Any], predicted: Iterable[Any]) -> "Counts":
        """Count two multisets and what they share."""
        expected, found = Counter(gold), Counter(predicted)
        return cls((expected & found).total(), expected.total(), found.total())

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.matched + other.matched, self.gold + other.gold, self.predicted + other.predicted
        )

    @property
    def precision(self) -> float:
        return percent(self.matched, self.predicted)

    @property
    def recall(self) -> float:
        return percent(self.matched, self.gold)

    @property
    def f1(self) -> float:
        return percent(2 * self.matched, self.gold + self.predicted)
