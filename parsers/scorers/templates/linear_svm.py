"""A linear support vector machine, whose fit takes time in proportion to the instances.

scikit-learn's LIBLINEAR fits it, for all classes at once (Crammer and Singer 2001). With `pairs`,
every two of an instance's values are a feature too, which spells out the quadratic kernel.
"""

import warnings
from typing import Any

import numpy as np
import torch
from torch import Tensor

from parsers.scorers.templates.classifiers import ABSENT
from parsers.scorers.templates.partial_trees import mix
from parsers.scorers.templates.splitting import SplitSVMs
from parsers.scorers.templates.svm import Kernel, binarized
from treebanks.extras import import_extra

_NEVER = -1e4
_ROWS_AT_ONCE = 2_000


def _merger(matrix: Any) -> Any:
    """A matrix [features, columns] that merges the features that occur in one instance only.

    Most pairs are seen once, and LIBLINEAR holds a weight for each column and class. Each
    instance's merged column is scaled to keep its dot products, so the fit stays the same.
    """
    features = np.arange(matrix.shape[1])
    alone = matrix.sum(0) == 1
    owners = np.arange(matrix.shape[0]) @ matrix
    _, columns, sizes = np.unique(
        np.where(alone, -1 - owners, features), return_inverse=True, return_counts=True
    )
    places = features.astype(np.int32), columns.astype(np.int32)
    return import_extra("scipy.sparse", "svm").csr_array((sizes[columns] ** -0.5, places))


class LinearSVM(SplitSVMs):
    """A linear SVM for each group of instances. Only the weights that are not zero are kept."""

    names: Tensor
    """[weights] a number for each weight's SVM and feature. The numbers are sorted."""
    targets: Tensor
    """[weights] the class that each weight counts for."""
    weights: Tensor
    """[weights]"""
    biases: Tensor
    """[SVMs, classes]"""

    def __init__(
        self,
        classes: int,
        split: bool,
        smallest_group: int,
        members: int,
        kernel: Kernel,
        pairs: bool,
    ) -> None:
        super().__init__(classes, split, smallest_group, members)
        self.kernel, self.pairs = kernel, pairs
        for name in "names", "targets", "weights", "biases":
            self.register_buffer(name, torch.zeros(0))

    def _expand(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """The binary features of one row after another, and how many each row has."""
        names = mix(values, self.features(values)).masked_fill_(values == ABSENT, ABSENT)
        names = names.sort(1, descending=True).values
        width = int((names != ABSENT).sum(1).max())
        first, second = torch.triu_indices(width, width, device=values.device)
        if not self.pairs:
            first = second = first.unique()
        present = names[:, second] != ABSENT
        # Two hashes of 31 bits, overlapped so as to leave the high bits for the SVM.
        return ((names[:, first] << 17) ^ names[:, second])[present], present.sum(1)

    def fit(self, values: Tensor, classes: Tensor, groups: Tensor) -> None:
        fitted = [self._fit(*each) for each in self.divide(values, classes, groups)]
        names, targets, weights, biases = zip(*fitted, strict=True)
        self.names = torch.cat([each + (number << 48) for number, each in enumerate(names)])
        self.targets, self.weights = torch.cat(targets).int(), torch.cat(weights).float()
        self.biases = torch.stack(biases)

    def _fit(self, values: Tensor, classes: Tensor, times: Tensor) -> tuple[Tensor, ...]:
        seen, biases = classes.unique(), torch.full((self.classes,), _NEVER)
        biases[seen] = 0
        if len(seen) == 1:
            return seen[:0], seen[:0], biases[:0].double(), biases
        parts = zip(*map(self._expand, values.split(_ROWS_AT_ONCE)), strict=True)
        names, matrix = binarized(*map(torch.cat, parts))
        merger = _merger(matrix)
        matrix = matrix @ merger
        # The kernel gives a pair of values this weight, so the penalty means the same in both.
        svm = import_extra("sklearn.svm", "svm").LinearSVC(
            C=self.kernel.penalty * 2 * self.kernel.gamma**2,
            tol=self.kernel.tolerance / 10,
            multi_class="crammer_singer",
            fit_intercept=False,
            random_state=0,
        )
        with warnings.catch_warnings(action="ignore"):  # Of rare classes, and of slow convergence.
            svm.fit(matrix, classes.numpy(), sample_weight=times.numpy())
        table = (merger @ svm.sparsify().coef_.T).tocoo()
        feature, target, weights = map(torch.from_numpy, (table.row, table.col, table.data))
        # For two classes, scikit-learn gives the second one's lead.
        return names[feature], seen[target + (len(seen) == 2)], weights, biases

    def forward(self, values: Tensor, groups: Tensor) -> Tensor:
        numbers = self.svm_numbers(groups)
        names, sizes = self._expand(values)
        rows = torch.repeat_interleave(sizes)
        names += numbers[rows] << 48
        starts = torch.searchsorted(self.names, names)
        found = torch.searchsorted(self.names, names, right=True) - starts
        owners = torch.repeat_interleave(found)
        places = torch.arange(len(owners), device=names.device)
        places += (starts + found - found.cumsum(0))[owners]
        cells = rows[owners] * self.classes + self.targets[places]
        scores = self.biases[numbers]
        scores.view(-1).index_add_(0, cells, self.weights[places])
        return scores
