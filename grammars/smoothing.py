"""Witten-Bell smoothing."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any


class Smoothed:
    """p(outcome | context), backing off to ever shorter contexts, and then to uniform."""

    def __init__(self, outcomes: Iterable[Hashable]) -> None:
        self.outcomes: list[Any] = list(outcomes)
        self._counts: dict[tuple[Hashable, ...], Counter[Hashable]] = defaultdict(Counter)

    def add(self, outcome: Hashable, context: Sequence[Hashable], times: int = 1) -> None:
        for size in range(len(context) + 1):
            self._counts[tuple(context[:size])][outcome] += times

    def probability(self, outcome: Hashable, context: Sequence[Hashable]) -> float:
        probability = 1 / len(self.outcomes)
        for size in range(len(context) + 1):
            if seen := self._counts.get(tuple(context[:size])):
                probability = (seen[outcome] + len(seen) * probability) / (seen.total() + len(seen))
        return probability

    def distribution(self, context: Sequence[Hashable]) -> list[float]:
        return [self.probability(outcome, context) for outcome in self.outcomes]
