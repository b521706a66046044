"""A k-nearest-neighbour classifier, which Hall (4.2) calls memory-based learning.

The k nearest training instances vote, each with the inverse of its distance.

A distance is a weighted sum over features. Under `overlap`, two values are at distance 0 or 1.
Under `mvdm`, they are as far apart as the distributions of classes that they occur with, unless
one of them is too rare for that. A feature's weight is its information gain. Each of the
commonest members of sets is a feature with two values.
"""

import torch
from torch import Tensor

from parsers.scorers.templates.classifiers import ABSENT, Classifier, look_up

_RARE = 3
_MOST_MEMBERS = 128
_PAIRS_AT_ONCE = 2_000_000


def _entropy(counts: Tensor) -> Tensor:
    return torch.special.entr(counts / counts.sum(-1, keepdim=True)).sum(-1)


class Neighbours(Classifier):
    """Equal instances are stored as one neighbour, which has a vote for each of them."""

    known: Tensor
    """[values] each feature's values in order, one feature after another."""
    sizes: Tensor
    """[features] how many values each has."""
    profiles: Tensor
    """[values, classes] how often each value occurs with each class."""
    instances: Tensor
    """[features, instances] each value's place among its feature's."""
    votes: Tensor
    """[instances, classes]"""
    weights: Tensor
    """[features]"""
    common: Tensor
    """The members of sets that are features, in order."""

    def __init__(
        self, classes: int, k: int, mvdm: bool, information_gain: bool, members: int = 0
    ) -> None:
        super().__init__(classes, members)
        self.k, self.mvdm, self.information_gain = k, mvdm, information_gain
        for name in "known", "sizes", "profiles", "instances", "votes", "weights":
            self.register_buffer(name, torch.zeros(0))
        if members:
            self.register_buffer("common", torch.zeros(0))

    def _in_columns(self, values: Tensor) -> Tensor:
        if not self.members:
            return values
        plain, members = self.apart(values)
        has = values.new_zeros(len(values), len(self.common) + 1)
        return torch.cat([plain, has.scatter_(1, look_up(self.common, members), 1)[:, :-1]], 1)

    def _count(self, rows: Tensor, classes: Tensor) -> Tensor:
        counts = torch.zeros(int(rows.max()) + 1, self.classes)
        return counts.index_put_((rows, classes), torch.ones(()), accumulate=True)

    def fit(self, values: Tensor, classes: Tensor, groups: Tensor) -> None:
        if self.members:
            members = self.apart(values)[1]
            names, times = members[members != ABSENT].unique(return_counts=True)
            self.common = names[(-times).argsort(stable=True)[:_MOST_MEMBERS].sort().values]
        values = self._in_columns(values)
        known, places = zip(
            *(column.unique(return_inverse=True) for column in values.T), strict=True
        )
        profiles = [self._count(each, classes) for each in places]
        instances, owners = torch.stack(places, 1).unique(dim=0, return_inverse=True)
        self.known, self.profiles = torch.cat(known), torch.cat(profiles)
        self.sizes = torch.tensor(list(map(len, known)))
        self.instances, self.votes = instances.T.contiguous(), self._count(owners, classes)
        remaining = torch.stack([each.sum(1) @ _entropy(each) for each in profiles]) / len(classes)
        gains = (_entropy(self.votes.sum(0)) - remaining).clamp(min=0)
        self.weights = gains if self.information_gain else torch.ones_like(gains)

    def forward(self, values: Tensor, groups: Tensor) -> Tensor:
        distinct, back = self._in_columns(values).unique(dim=0, return_inverse=True)
        parts = distinct.split(max(_PAIRS_AT_ONCE // len(self.votes), 1))
        return torch.cat(list(map(self._vote, parts)))[back]

    def _vote(self, values: Tensor) -> Tensor:
        sizes, tables = self.sizes.tolist(), []
        for ours, known, profiles, weight in zip(
            values.T, self.known.split(sizes), self.profiles.split(sizes), self.weights, strict=True
        ):
            tables.append(weight * self._differences(ours, known, profiles))
        rows = self.instances.T + (self.sizes.cumsum(0) - self.sizes)
        distances = torch.nn.functional.embedding_bag(rows, torch.cat(tables), mode="sum").T
        nearest, which = distances.contiguous().topk(min(self.k, len(self.votes)), 1, largest=False)
        return ((self.votes[which] / (nearest[:, :, None] + 1e-4)).sum(1) + 1e-6).log()

    def _differences(self, ours: Tensor, known: Tensor, profiles: Tensor) -> Tensor:
        """[known values, B] the distance of each row's value from each value seen in training."""
        ours, back = ours.unique(return_inverse=True)
        differences = (known[:, None] != ours).float()
        if self.mvdm:
            place = torch.searchsorted(known, ours).clamp(max=len(known) - 1)
            totals = profiles.sum(1, keepdim=True)
            shares, common = profiles / totals, totals[:, 0] >= _RARE
            rows = common.nonzero()[:, 0]
            apart = torch.cdist(shares[rows], shares[place], p=1) / 2
            trusted = common[place] & (known[place] == ours)
            differences[rows] = torch.where(trusted, apart, differences[rows])
        return differences[:, back]
