"""Static oracles that write the whole derivation down beforehand, by walking the tree."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import torch
from torch import Tensor

from oracles.base import Oracle
from systems.base import Action
from systems.phrase.base import PhraseState
from systems.tensors import NONE, Rows, padded, pick
from treebanks.phrase import PhraseTree

Step = tuple[int, int, dict[str, str]]
"""A kind, a position, and the label of each field."""


@dataclass
class Script(Rows):
    steps: Tensor
    """[B, steps + 1, 1 + F] each move and its labels, then `NONE`."""

    def next(self, state: PhraseState) -> Tensor:
        return pick(self.steps, state.steps.clamp(max=self.steps.shape[1] - 1))


class ScriptOracle(Oracle[Script]):
    """A static oracle for phrases, which lists the whole derivation before the first step."""

    @abstractmethod
    def script(self, tree: PhraseTree) -> Iterator[Step]:
        """Yield the kind, the position and the labels of each action in the gold derivation.

        For an underivable tree, it may stop early.
        """

    def gold(self, trees: Sequence[PhraseTree], device: torch.device) -> Script:
        numbers = self.system.label_numbers

        @cache
        def row(kind: int, position: int, *pairs: tuple[str, str]) -> list[int]:
            labels = dict(pairs)
            chosen = (numbers[f].get(labels.get(f), NONE) for f in numbers)
            return [self.system.move(kind, position), *chosen]

        rows = [
            [row(kind, position, *labels.items()) for kind, position, labels in self.script(tree)]
            for tree in trees
        ]
        return Script(padded(rows, max(map(len, rows)) + 1, device))

    def move(self, state: PhraseState, gold: Script, legal: Tensor) -> Tensor:
        return gold.next(state)[:, 0].clamp(min=0)

    def labels(self, state: PhraseState, gold: Script, action: Action) -> Tensor:
        step = gold.next(state)
        followed = step[:, :1] == self.system.move(action.kind, action.position)[:, None]
        return torch.where(followed, step[:, 1:], NONE)
