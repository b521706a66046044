"""What the constraints of dependency systems share.

An arc is *pending* if it is given and has not been built yet.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from oracles.dependency.base import GoldArcs
from parsers.constraints.base import LabelSets, TransitionConstraint
from systems.base import Action
from systems.dependency.base import ArcState, DependencySystem
from systems.tensors import NONE, padded, pick
from treebanks.dependency import PartialTree
from treebanks.transforms.pseudo_projective import DOWN, UP


def plain_label(label: str) -> str:
    return label.removesuffix(DOWN).partition(UP)[0]


class GivenArcs(GoldArcs):
    """The given arcs of a batch. A head that is not given is `NONE`.

    `labels` is [B, n + 2], and holds the numbers of label sets.
    """

    def pending(self, state: ArcState) -> Tensor:
        """Marks the dependents of the pending arcs, [B, n + 2]."""
        return (self.heads != NONE) & (state.heads == NONE)

    def allows(self, head: Tensor, dependent: Tensor) -> Tensor:
        """Whether this arc is allowed: the dependent has this given head, or no given head."""
        given = pick(self.heads, dependent)
        return (given == NONE) | (given == head)


class ArcConstraint(TransitionConstraint[GivenArcs]):
    """The base of dependency constraints. The system must be able to build all the given arcs."""

    def __init__(self, system: DependencySystem[ArcState]) -> None:
        super().__init__(system)
        self.label_sets = LabelSets(system, plain_label)

    def notes(self, tree: PartialTree) -> Sequence[object]:
        """Numbers that the constraint needs for `ROOT` and each word, computed once."""
        return []

    def given(self, sentences: Sequence[PartialTree], device: torch.device | str) -> GivenArcs:
        heads = [[NONE, *(NONE if h is None else h for h in each.heads)] for each in sentences]
        label_sets = [
            [NONE, *(self.label_sets.number("label", plain_label(label)) for label in each.deprels)]
            for each in sentences
        ]
        tables = heads, label_sets, list(map(self.notes, sentences))
        width = max(map(len, sentences)) + 2
        return GivenArcs(*(padded(table, width, device) for table in tables))

    def label_set(self, state: ArcState, given: GivenArcs, action: Action) -> Tensor:
        return pick(given.labels, action.dependent)
