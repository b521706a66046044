"""The interface of a transition constraint, for constrained decoding (Nivre et al. 2014).

A constraint says which moves can still lead to a tree with the given arcs or brackets.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

import torch
from torch import Tensor

from parsers.scorers.base import Memory
from parsers.search.k_best import KBest
from systems.base import IDLE, SYSTEMS, Action, System
from systems.tensors import NONE, Rows
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.registry import Registry
from treebanks.sentence import BLANK, Sentence

G = TypeVar("G", bound=Rows)
Search = Callable[[Memory, Sequence[Any]], KBest]
"""A scorer's search, which takes its memory and the sentences."""


class LabelSets:
    """Sets of labels, each under a number, so that a tensor can say which an action may take."""

    def __init__(self, system: System[Any], plain: Callable[[str], str]) -> None:
        """Make a set for each label, which also holds its variants.

        `plain` removes the marks that transforms add to a label.
        """
        labels = system.inventory.labels
        self._names = [(field, plain(label)) for field in labels for label in labels[field]]
        self._numbers = {name: number for number, name in enumerate(dict.fromkeys(self._names))}
        self._sets = [{name} for name in self._numbers]
        self._tables: dict[Hashable, Tensor] = {}

    def number(self, field: str, label: str) -> int:
        """The number of a label's set, or `NONE` if the label is blank or unknown to the model."""
        return NONE if label == BLANK else self._numbers.get((field, label), NONE)

    def all_but(self, field: str, label: str) -> int:
        """Add the set of all other labels, and return its number. Call this before `table`."""
        self._sets.append({name for name in self._names if name[0] == field and name[1] != label})
        return len(self._sets) - 1

    def table(self, device: torch.device, field: str) -> Tensor:
        """[sets + 1, labels of the field] the members of each set. `NONE` has none."""
        if (device, field) not in self._tables:
            names = [name for name in self._names if name[0] == field]
            rows = [[name in members for name in names] for members in [*self._sets, set()]]
            self._tables[device, field] = torch.tensor(rows, device=device)
        return self._tables[device, field]


class TransitionConstraint(ABC, Generic[G]):
    """Narrows a system's legal moves to the *permitted* ones, which keep what the input gives.

    Like a system, a constraint neither loops over rows nor reads a tensor's value in a step.
    It must never lead the parser into a dead end: if some tree has all the given arcs or brackets,
    then permitted moves must always lead on to such a tree.
    """

    label_sets: LabelSets

    def __init__(self, system: Any) -> None:
        self.system = system

    @abstractmethod
    def given(self, sentences: Sequence[Any], device: torch.device | str) -> G:
        """The given arcs or brackets as tensors, with a row for each sentence."""

    @abstractmethod
    def permits(self, state: Any, given: G) -> list[Tensor]:
        """A mask for each kind after `IDLE`, [B] or [B, P]. Only its legal moves are read."""

    @abstractmethod
    def label_set(self, state: Any, given: G, action: Action) -> Tensor:
        """[B] the set in `label_sets` that the action takes its label from, or `NONE` for any."""

    def follow(self, state: Any, given: G, action: Action) -> None:
        """Update `given` for an action that is about to be applied."""

    def permitted(self, state: Any, given: G, legal: Tensor) -> Tensor:
        """The moves that are legal and permitted, [B, M]."""
        return legal & self.system.per_move(state, self.permits(state, given), legal[:, IDLE])

    def taught(self, permitted: Tensor) -> Tensor:
        """Those of the permitted moves that count as right in training, [B, M]."""
        return permitted


CONSTRAINTS: Registry[TransitionConstraint[Any]] = Registry("constraint")
"""Each constraint is registered under the name of its system."""


def constraint_for(
    system: System[Any], task: str, tree_type: type = DependencyTree
) -> TransitionConstraint[Any]:
    """The system's constraint. If it has none, the error says that it cannot do `task`."""
    if system.is_incremental:
        raise TreeshiftError(
            f"a parser that goes word by word cannot {task}",
            "Use a model whose encoder sees the whole sentence.",
        )
    name = SYSTEMS.name_of(type(system))
    able = [each for each in CONSTRAINTS if SYSTEMS[each].tree_type is tree_type]
    if name not in able:
        raise TreeshiftError(f"{name} cannot {task}", f"These systems can: {', '.join(able)}.")
    return CONSTRAINTS[name](system)


class ConstrainedDecoder(ABC):
    """Searches under given arcs or brackets, and writes their labels into the resulting trees."""

    constraint: TransitionConstraint[Any]

    def example(self, sentence: Sentence) -> Sentence:
        """Some input for the constraint over these words, on which a search can be traced."""
        return self.given(sentence)

    @abstractmethod
    def given(self, sentence: Sentence) -> Sentence:
        """A copy with only the arcs or brackets to keep. Raises an error if they are impossible."""

    @abstractmethod
    def search(self, search: Search, memory: Memory, sentences: Sequence[Any]) -> KBest:
        """Run a constrained scorer's search on sentences that `given` has made."""
