"""A support vector machine with a quadratic kernel (Hall 4.4 and 4.5).

scikit-learn's LIBSVM fits it. The support vectors are saved as tensors, and its one-against-one
vote is computed here. Features are categorical, so a dot product is the number that are equal.
"""

import numpy as np
import torch
from torch import Tensor

from parsers.scorers.templates.classifiers import Classifier
from treebanks.extras import import_extra

GAMMA, PENALTY, TOLERANCE = 0.2, 0.5, 1.0
_SMALLEST_GROUP = 500
_PAIRS_AT_ONCE = 4_000_000


class SVM(Classifier):
    """With `split`, each large group has a machine of its own, and the rest share machine 0."""

    keys: Tensor
    """[machines] the group of each machine."""
    sizes: Tensor
    """[machines, classes] the number of support vectors, which are stored in this order."""
    vectors: Tensor
    """[features, support vectors]"""
    coefficients: Tensor
    """[support vectors, classes] its weight for its own class in the duel with each other class."""
    biases: Tensor
    """[machines, classes, classes]"""

    def __init__(self, classes: int, split: bool) -> None:
        super().__init__(classes)
        self.split = split
        for name in "keys", "sizes", "vectors", "coefficients", "biases":
            self.register_buffer(name, torch.zeros(0))

    def _machines(self, groups: Tensor) -> Tensor:
        return (groups[:, None] == self.keys).to(torch.uint8).argmax(1)

    def fit(self, values: Tensor, classes: Tensor, groups: Tensor) -> None:
        keys, counts = groups.unique(return_counts=True)
        large = keys[(counts >= _SMALLEST_GROUP) & self.split]
        # If no instance is left over for machine 0, it is the first group's.
        self.keys = (
            large if len(large) == len(keys) else torch.cat([keys.new_full((1,), -1), large])
        )
        machines = self._machines(groups)
        fitted = [
            self._fit(values[machines == m], classes[machines == m]) for m in range(len(self.keys))
        ]
        sizes, vectors, coefficients, biases = zip(*fitted, strict=True)
        self.sizes, self.biases = torch.stack(sizes), torch.stack(biases)
        self.vectors, self.coefficients = (
            torch.cat(vectors).T.contiguous().int(),
            torch.cat(coefficients),
        )

    def _fit(self, values: Tensor, classes: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        seen, biases = classes.unique(), torch.zeros(self.classes, self.classes)
        if len(seen) == 1:
            return torch.bincount(seen, minlength=self.classes), values[:1], biases[:1], biases
        encoder = import_extra("sklearn.preprocessing", "svm").OneHotEncoder()
        machine = import_extra("sklearn.svm", "svm").SVC(
            kernel="poly", degree=2, gamma=GAMMA, C=PENALTY, tol=TOLERANCE, cache_size=1000
        )
        machine.fit(encoder.fit_transform(values.numpy()), classes.numpy())
        support = torch.from_numpy(machine.support_.astype(np.int64))
        # scikit-learn flips the sign for two classes.
        sign = -1 if len(seen) == 2 else 1
        duals = sign * torch.from_numpy(machine.dual_coef_.toarray()).float().T
        own = torch.searchsorted(seen, classes[support])[:, None]
        rival = torch.arange(len(seen) - 1)
        rival = rival + (rival >= own)
        coefficients = torch.zeros(len(support), self.classes)
        coefficients.scatter_(1, seen[rival], torch.where(rival > own, duals, -duals))
        first, second = seen[torch.triu_indices(len(seen), len(seen), 1)]
        biases[first, second] = sign * torch.from_numpy(machine.intercept_).float()
        sizes = torch.bincount(classes[support], minlength=self.classes)
        return sizes, values[support], coefficients, biases - biases.T

    def forward(self, values: Tensor, groups: Tensor) -> Tensor:
        scores = torch.zeros(len(values), self.classes, device=values.device)
        machines, ends = self._machines(groups), self.sizes.sum(1).cumsum(0).tolist()
        for machine in machines.unique().tolist():
            span = slice(ends[machine - 1] if machine else 0, ends[machine])
            rows = (machines == machine).nonzero()[:, 0]
            for some in rows.split(max(_PAIRS_AT_ONCE // (span.stop - span.start), 1)):
                scores[some] = self._votes(values[some].int(), machine, span)
        return scores

    def _votes(self, values: Tensor, machine: int, span: slice) -> Tensor:
        equal = torch.zeros(
            len(values), span.stop - span.start, dtype=torch.int16, device=values.device
        )
        for ours, theirs in zip(values.T, self.vectors[:, span], strict=True):
            equal += ours[:, None] == theirs
        seen = self.sizes[machine].nonzero()[:, 0]
        sizes = self.sizes[machine, seen].tolist()
        kernels = (GAMMA * equal).square().split(sizes, 1)
        weights = self.coefficients[span][:, seen].split(sizes)
        backing = torch.stack([k @ w for k, w in zip(kernels, weights, strict=True)], 1)
        margins = backing - backing.transpose(1, 2) + self.biases[machine][seen[:, None], seen]
        votes = torch.full((len(values), self.classes), -1.0, device=values.device)
        # As in LIBSVM, a margin of zero is a vote for the later class.
        wins = (margins > 0).triu(1).sum(2) + (margins <= 0).triu(1).sum(1)
        votes[:, seen] = wins.float()
        return votes
