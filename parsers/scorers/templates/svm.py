"""A support vector machine with a kernel (Hall 4.1 and 4.5).

scikit-learn's LIBSVM fits it. The support vectors are saved as tensors, and its one-against-one
vote is computed here. Features are categorical, so a dot product is the number that are equal.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from parsers.runtime.options import require, require_one_of
from parsers.scorers.templates.classifiers import ABSENT, look_up
from parsers.scorers.templates.splitting import SplitSVMs
from treebanks.extras import import_extra

_PAIRS_AT_ONCE = 4_000_000
_CACHE_MEGABYTES = 1000


@dataclass(frozen=True)
class Kernel:
    """A kernel, and how closely to fit it."""

    name: str
    degree: int
    gamma: float
    coef0: float
    penalty: float
    tolerance: float

    def __post_init__(self) -> None:
        require_one_of("scorer.kernel", self.name, ("poly", "rbf", "sigmoid", "linear"))
        for key in "degree", "gamma", "penalty", "tolerance":
            value = getattr(self, key)
            require(0 < value < np.inf, f"scorer.{key}", value, "a number above 0")

    def __call__(self, dots: Tensor, ours: Tensor, theirs: Tensor) -> Tensor:
        """The kernel [B, N] of binary vectors, from their dot products and numbers of ones."""
        if self.name == "linear":
            return dots.float()
        if self.name == "rbf":
            return (-self.gamma * (ours[:, None] + theirs - 2 * dots)).exp_()
        scaled = (self.gamma * dots).add_(self.coef0)
        return scaled.tanh_() if self.name == "sigmoid" else scaled.pow_(self.degree)


def binarized(names: Tensor, sizes: Tensor) -> tuple[Tensor, Any]:
    """The distinct names, and a sparse matrix with a column for each and `sizes` ones in a row."""
    known, places = np.unique(names.numpy(), return_inverse=True)
    starts = np.concatenate([[0], sizes.cumsum(0).numpy()])
    matrix = import_extra("scipy.sparse", "svm").csr_array(
        (np.ones(len(places)), places.astype(np.int32), starts.astype(np.int32)),
        shape=(len(sizes), len(known)),
    )
    matrix.sort_indices()
    return torch.from_numpy(known), matrix


class SVM(SplitSVMs):
    sizes: Tensor
    """[SVMs, classes] the number of support vectors, which are stored in this order."""
    vectors: Tensor
    """[features, support vectors]"""
    coefficients: Tensor
    """[support vectors, classes] each vector's weight in the vote against each other class."""
    biases: Tensor
    """[SVMs, classes, classes]"""

    def __init__(
        self, classes: int, split: bool, smallest_group: int, members: int, kernel: Kernel
    ) -> None:
        super().__init__(classes, split, smallest_group, members)
        self.kernel = kernel
        for name in "sizes", "vectors", "coefficients", "biases":
            self.register_buffer(name, torch.zeros(0))

    def fit(self, values: Tensor, classes: Tensor, groups: Tensor) -> None:
        fitted = [self._fit(*each) for each in self.divide(values, classes, groups)]
        sizes, vectors, coefficients, biases = zip(*fitted, strict=True)
        self.sizes, self.biases = torch.stack(sizes), torch.stack(biases)
        self.vectors = torch.cat(vectors).T.contiguous().int()
        self.coefficients = torch.cat(coefficients)

    def _fit(self, values: Tensor, classes: Tensor, times: Tensor) -> tuple[Tensor, ...]:
        seen, biases = classes.unique(), torch.zeros(self.classes, self.classes)
        if len(seen) == 1:
            return torch.bincount(seen, minlength=self.classes), values[:1], biases[:1], biases
        present, kernel = values != ABSENT, self.kernel
        _, matrix = binarized((values + (self.features(values) << 31))[present], present.sum(1))
        svm = import_extra("sklearn.svm", "svm").SVC(
            kernel=kernel.name,
            degree=kernel.degree,
            gamma=kernel.gamma,
            coef0=kernel.coef0,
            C=kernel.penalty,
            tol=kernel.tolerance,
            cache_size=_CACHE_MEGABYTES,
        )
        svm.fit(matrix, classes.numpy(), sample_weight=times.numpy())
        support = torch.from_numpy(svm.support_.astype(np.int64))
        # scikit-learn flips the sign for two classes.
        sign = -1 if len(seen) == 2 else 1
        duals = sign * torch.from_numpy(svm.dual_coef_.toarray()).float().T
        own = torch.searchsorted(seen, classes[support])[:, None]
        rival = torch.arange(len(seen) - 1)
        rival = rival + (rival >= own)
        coefficients = torch.zeros(len(support), self.classes)
        coefficients.scatter_(1, seen[rival], torch.where(rival > own, duals, -duals))
        first, second = seen[torch.triu_indices(len(seen), len(seen), 1)]
        biases[first, second] = sign * torch.from_numpy(svm.intercept_).float()
        sizes = torch.bincount(classes[support], minlength=self.classes)
        return sizes, values[support], coefficients, biases - biases.T

    def forward(self, values: Tensor, groups: Tensor) -> Tensor:
        scores = torch.zeros(len(values), self.classes, device=values.device)
        numbers, ends = self.svm_numbers(groups), self.sizes.sum(1).cumsum(0).tolist()
        for number in numbers.unique().tolist():
            span = slice(ends[number - 1] if number else 0, ends[number])
            rows = (numbers == number).nonzero()[:, 0]
            for some in rows.split(max(_PAIRS_AT_ONCE // (span.stop - span.start), 1)):
                scores[some] = self._votes(values[some].int(), number, span)
        return scores

    def _kernels(self, values: Tensor, vectors: Tensor) -> Tensor:
        """[B, N] the kernel of values [B, features] and support vectors [N, features]."""
        (plain, members), (their_plain, their_members) = self.apart(values), self.apart(vectors)
        equal = torch.zeros(len(values), len(vectors), dtype=torch.int16, device=values.device)
        for ours, theirs in zip(plain.T, their_plain.T, strict=True):
            equal += ours[:, None] == theirs
        if self.members:
            known = members[members != ABSENT].unique()
            has = torch.zeros(len(known) + 1, len(values), device=values.device)
            has.scatter_(0, look_up(known, members).T, 1)[-1] = 0
            places = look_up(known, their_members)
            equal = equal + torch.nn.functional.embedding_bag(places, has, mode="sum").T
        ones = ((each != ABSENT).sum(1) + plain.shape[1] for each in (members, their_members))
        return self.kernel(equal, *ones)

    def _votes(self, values: Tensor, number: int, span: slice) -> Tensor:
        seen = self.sizes[number].nonzero()[:, 0]
        sizes = self.sizes[number, seen].tolist()
        kernels = self._kernels(values, self.vectors[:, span].T).split(sizes, 1)
        weights = self.coefficients[span][:, seen].split(sizes)
        backing = torch.stack([k @ w for k, w in zip(kernels, weights, strict=True)], 1)
        margins = backing - backing.transpose(1, 2) + self.biases[number][seen[:, None], seen]
        votes = torch.full((len(values), self.classes), -1.0, device=values.device)
        # As in LIBSVM, a margin of zero is a vote for the later class.
        wins = (margins > 0).triu(1).sum(2) + (margins <= 0).triu(1).sum(1)
        votes[:, seen] = wins.float()
        return votes
