"""Mixing the trees of several treebanks in training."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass
class Mixture:
    size_exponent: float
    """A treebank's share of an epoch is proportional to its number of words to this power."""
    dropout: float
    """The chance that a tree is trained on without the name of its treebank."""

    def epoch(
        self, names: Sequence[str | None], sizes: Sequence[int], chance: random.Random
    ) -> list[int]:
        """The indices of the trees of one epoch, which has about as many words as the corpus.

        The trees of a small treebank occur several times, and those of a large one are sampled.
        A tree of no treebank, such as a model-labelled one, occurs once.
        """
        words = Counter[str]()
        for name, size in zip(names, sizes, strict=True):
            if name:
                words[name] += size
        weights = {name: count**self.size_exponent for name, count in words.items()}
        scale = words.total() / (sum(weights.values()) or 1)
        times = {name: weights[name] * scale / count for name, count in words.items()}
        indices: list[int] = []
        # Rounding a running total gives each treebank its share to within one tree.
        totals = {name: chance.random() for name in words}
        for index in chance.sample(range(len(names)), len(names)):
            if name := names[index]:
                copies, totals[name] = divmod(totals[name] + times[name], 1)
                indices += [index] * int(copies)
            else:
                indices.append(index)
        return indices

    def sometimes_unnamed(self, tree: Any, chance: random.Random) -> Any:
        if chance.random() >= self.dropout:
            return tree
        return tree.unchecked(vars(tree) | {"treebank": None})
