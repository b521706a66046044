"""Gold dependency trees as tensors, and the questions that oracles ask of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from oracles.base import Oracle
from systems.base import Action
from systems.dependency.base import ArcState
from systems.tensors import NONE, Rows, Stack, padded, pick
from treebanks.dependency import SUBLABEL, DependencyTree


@dataclass
class GoldArcs(Rows):
    """A batch of gold dependency trees."""

    heads: Tensor
    """[B, n + 2] the gold head of each item."""
    labels: Tensor
    """[B, n + 2, F] the gold labels of each item's arc."""
    notes: Tensor
    """[B, n + 2, ...] whatever `DependencyOracle.notes` says of each item."""

    def has_arc(self, head: Tensor, dependent: Tensor) -> Tensor:
        """Whether the gold tree has this arc, [B]."""
        return (pick(self.heads, dependent) == head) & (head != NONE)

    def dependents(self, head: Tensor) -> Tensor:
        """Marks the gold dependents of one item for each row, [B, n + 2]."""
        return (self.heads == head[:, None]) & (self.heads != NONE)

    def missing(self, state: ArcState) -> Tensor:
        """How many of each item's gold dependents still have no head, [B, n + 2]."""
        waiting = (state.heads == NONE) & (self.heads != NONE)
        return torch.zeros_like(self.heads).scatter_add_(1, self.heads.clamp(min=0), waiting.long())

    def members(self, stack: Stack) -> Tensor:
        """Marks the items that are in a stack or buffer, [B, n + 2]."""
        marks = torch.zeros_like(self.heads, dtype=torch.bool)
        marks.scatter_(1, stack.contents() % marks.shape[1], True)
        marks[:, NONE] = False
        return marks


class DependencyOracle(Oracle[GoldArcs]):
    """The base of dependency oracles. It supplies the gold arcs and their labels."""

    def notes(self, tree: DependencyTree) -> Sequence[object]:
        """Precomputed numbers for `ROOT` and each word, such as its place in projective order."""
        return []

    def gold(self, trees: Sequence[DependencyTree], device: torch.device) -> GoldArcs:
        fields = self.system.label_numbers.values()
        numbers = {
            label: [
                known.get(part, NONE)
                for known, part in zip(fields, label.split(SUBLABEL), strict=True)
            ]
            for label in {label for tree in trees for label in tree.deprels}
        }
        labels = [[[NONE] * len(fields), *map(numbers.get, tree.deprels)] for tree in trees]
        width = max(map(len, trees)) + 2
        return GoldArcs(
            padded([[NONE, *tree.heads] for tree in trees], width, device),
            padded(labels, width, device),
            padded([self.notes(tree) for tree in trees], width, device),
        )

    def labels(self, state: ArcState, gold: GoldArcs, action: Action) -> Tensor:
        is_gold = gold.has_arc(action.head, action.dependent)
        return torch.where(is_gold[:, None], pick(gold.labels, action.dependent), NONE)
