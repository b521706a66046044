"""Deriving a whole treebank and replaying it: what a system covers, and with which actions."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from oracles.base import Oracle
from oracles.derivation import derive
from oracles.inspection import FellowCounts
from treebanks.metrics.counts import percent


class Coverage:
    def __init__(self, oracle: Oracle[Any], trees: Sequence[Any]) -> None:
        self.replayed = list(trees)
        """The tree that each derivation builds. It differs from gold if gold is underivable."""
        self.underivable: list[int] = []
        self.lengths: list[int] = []
        self.kinds: Counter[int] = Counter()
        """How often the derivations of the derivable trees take each kind of action."""
        self.fellows = FellowCounts(oracle.system) if hasattr(oracle.system, "fellows") else None
        for batch in derive(oracle, trees, watch=self.fellows.watch if self.fellows else None):
            for row, index in enumerate(batch.indices):
                self.replayed[index] = batch.replayed[row]
                self.underivable += [] if batch.derivable[row] else [index]
            counted = batch.trace.lengths.new_tensor(batch.derivable).bool()
            self.lengths += batch.trace.lengths[counted].tolist()
            self.kinds.update(batch.trace.steps.action.kind[counted[batch.trace.owners()]].tolist())

    def report(self) -> dict[str, float]:
        words, steps = sum(map(len, self.replayed)), sum(self.lengths)
        derived_words = words - sum(len(self.replayed[index]) for index in self.underivable)
        return {
            "sentences": len(self.replayed),
            "words": words,
            "derivable": len(self.lengths),
            "coverage": percent(len(self.lengths), len(self.replayed)),
            "steps": steps,
            "mean_steps": steps / max(len(self.lengths), 1),
            "max_steps": max(self.lengths, default=0),
            "steps_per_word": steps / max(derived_words, 1),
        }
