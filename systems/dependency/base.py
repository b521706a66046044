"""What all dependency systems share: the arcs built so far, their labels, and the root."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from systems.base import Action, Inventory, Kind, State, System
from systems.tensors import NONE, ROOT, Stack, put, to_device
from treebanks.dependency import SUBLABEL, DependencyTree, dependents, top_down
from treebanks.sentence import Sentence, lengths_of

_UNSPECIFIED = "dep"


@dataclass
class ArcState(State):
    """The usual configuration of a dependency parser: a stack, a buffer and the arcs so far."""

    heads: Tensor
    """[B, n + 2] the head of each item, or `NONE` while it has none."""
    labels: Tensor
    """[B, n + 2, F] the labels of each item's arc, or `NONE` while it has no head."""


A = TypeVar("A", bound=ArcState)


class DependencySystem(System[A]):
    """A system that builds labelled arcs.

    If every training tree has one root, so has every parsed tree. An arc from `ROOT` takes only
    labels seen on such arcs, and any other arc only labels seen on other arcs.
    """

    tree_type = DependencyTree
    root_last: bool = False
    """Whether `ROOT` starts at the end of the buffer, rather than on the stack."""

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.single_root = bool(inventory.limits["single_root"])

    @classmethod
    def survey(cls, trees: Sequence[DependencyTree]) -> Inventory:
        arcs = {
            (head == ROOT, label)
            for tree in trees
            for head, label in zip(tree.heads, tree.deprels, strict=True)
        }
        parts = max((label.count(SUBLABEL) + 1 for _, label in arcs), default=1)
        for from_root, fallback in ((False, _UNSPECIFIED), (True, "root")):
            if not any(seen == from_root for seen, _ in arcs):
                arcs.add((from_root, fallback + SUBLABEL * (parts - 1)))
        inventory = Inventory({}, {}, tags=sorted({tag for tree in trees for tag in tree.tags}))
        inventory.limits["single_root"] = all(tree.heads.count(ROOT) == 1 for tree in trees)
        for part in range(parts):
            name = f"label{part + 1}" if part else "label"
            seen = {(from_root, label.split(SUBLABEL)[part]) for from_root, label in arcs}
            values = inventory.labels[name] = sorted({value for _, value in seen})
            inventory.allowed[name] = [
                [number for number, value in enumerate(values) if (from_root, value) in seen]
                for from_root in (False, True)
            ]
        return inventory

    def declare(self, *names: str, arcs: Sequence[str] = (), points: bool = False) -> None:
        """Set the kinds: `IDLE`, then the unlabelled ones, then those that build an arc."""
        labelled = [Kind(name, self.fields, points) for name in arcs]
        self.kinds = (Kind("IDLE"), *map(Kind, names), *labelled)

    def initial(self, sentences: Sequence[Sentence], device: torch.device | str = "cpu") -> A:
        sizes = lengths_of(sentences)
        longest, lengths = max(sizes), to_device(sizes, device)
        stack = Stack.empty(lengths, longest + 1)
        if not self.root_last:
            stack.push(torch.full_like(lengths, ROOT), lengths > 0)
        state = ArcState(
            lengths,
            stack,
            Stack.of_words(lengths, longest, then_root=self.root_last),
            reach=longest + 1,
            heads=lengths.new_full((len(sentences), longest + 2), NONE),
            labels=lengths.new_full((len(sentences), longest + 2, len(self.fields)), NONE),
        )
        return self.extend(state, sentences)

    def extend(self, state: ArcState, sentences: Sequence[Sentence]) -> A:
        """Add the system's own tensors to an initial state."""
        return state  # type: ignore[return-value]

    @abstractmethod
    def arc(self, state: A, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        """The head and dependent of the arc that a move builds; both `NONE` if it builds none."""

    @abstractmethod
    def rearrange(self, state: A, action: Action) -> None:
        """The transition function for the stack and the buffer. The arc has been added already."""

    def effect(self, state: A, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        head, dependent = self.arc(state, kind, position)
        return head, dependent, (head == ROOT).long()

    def apply(self, state: A, action: Action) -> None:
        put(state.heads, action.dependent, action.head)
        put(state.labels, action.dependent, action.labels)
        self.rearrange(state, action)

    def finished(self, state: A) -> Tensor:
        return state.stack.size + state.buffer.size == 1

    def may_attach_to_root(self, state: A) -> Tensor:
        """Whether `ROOT` may take a dependent now, [B].

        With a single root, `ROOT` may take only the last word that is left. This suits a system
        that removes each word when it gets its head.
        """
        remaining = state.stack.size + state.buffer.size
        return remaining == 2 if self.single_root else remaining >= 2

    def max_steps(self, length: int) -> int:
        return 2 * length

    def trees(self, state: A, sentences: Sequence[Sentence]) -> list[DependencyTree]:
        lengths = lengths_of(sentences)
        words = slice(1, max(lengths) + 1)
        all_heads, labels = (
            state.heads.cpu().numpy()[:, words],
            state.labels.cpu().numpy()[:, words],
        )
        deprels, *others = (
            names.take(labels[:, :, f]) for f, names in enumerate(self._label_names)
        )
        for part in others:
            deprels = deprels + SUBLABEL + part
        rows = zip(sentences, lengths, all_heads.tolist(), deprels.tolist(), strict=True)
        return [DependencyTree.over(each, heads[:n], names[:n]) for each, n, heads, names in rows]

    @cached_property
    def _label_names(self) -> list[np.ndarray]:
        return [np.array(names, object) for names in self.inventory.labels.values()]

    def partial_tree(self, state: A, prefix: Sentence) -> DependencyTree:
        """A word that has no head yet hangs from `ROOT`, with an empty label."""
        (tree,) = self.trees(replace(state, lengths=state.lengths.clamp(max=len(prefix))), [prefix])
        arcs = zip(tree.heads, tree.deprels, strict=True)
        labels = ["" if head == NONE else label for head, label in arcs]
        return DependencyTree.over(prefix, [max(head, ROOT) for head in tree.heads], labels)

    def join_roots(self, tree: DependencyTree) -> None:
        """Keep the root that has the most words under it, and attach the other roots to it."""
        sizes = [1] * (len(tree) + 1)
        for word in reversed(top_down(children := dependents(tree.heads))):
            sizes[tree.heads[word - 1]] += sizes[word]
        main, parts = max(children[ROOT], key=sizes.__getitem__), []
        for field, names in self.inventory.labels.items():
            allowed = [names[number] for number in self.inventory.allowed[field][0]]
            parts.append(_UNSPECIFIED if _UNSPECIFIED in allowed else allowed[0])
        for word in set(children[ROOT]) - {main}:
            tree.heads[word - 1], tree.deprels[word - 1] = main, SUBLABEL.join(parts)
