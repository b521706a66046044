"""Splitting the training instances by one feature, so that each fit is small (Hall 4.4)."""

from collections.abc import Iterator

import torch
from torch import Tensor

from parsers.scorers.templates.classifiers import Classifier


class SplitSVMs(Classifier):
    """With `split`, each large group has an SVM of its own, and the other groups share SVM 0."""

    keys: Tensor
    """[SVMs] the group of each SVM."""

    def __init__(self, classes: int, split: bool, smallest_group: int, members: int) -> None:
        super().__init__(classes, members)
        self.split, self.smallest_group = split, smallest_group
        self.register_buffer("keys", torch.zeros(0))

    def svm_numbers(self, groups: Tensor) -> Tensor:
        """The number of the SVM that classifies each instance, from the instances' groups."""
        return (groups[:, None] == self.keys).to(torch.uint8).argmax(1)

    def divide(
        self, values: Tensor, classes: Tensor, groups: Tensor
    ) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        """Set `keys`. Yields each SVM's distinct instances, their classes and their counts."""
        keys, back, counts = groups.unique(return_inverse=True, return_counts=True)
        large = keys[(counts >= self.smallest_group) & self.split]
        # If no instance is left over for SVM 0, it is the first group's.
        self.keys = (
            large if len(large) == len(keys) else torch.cat([keys.new_full((1,), -1), large])
        )
        numbers = self.svm_numbers(keys)[back]
        for number in range(len(self.keys)):
            rows = numbers == number
            instances = torch.cat([values[rows], classes[rows, None]], 1)
            distinct, times = instances.unique(dim=0, return_counts=True)
            yield distinct[:, :-1], distinct[:, -1], times
