"""Given arcs on their way through a model: checked, transformed, searched for, and written back."""

from collections.abc import Collection, Sequence
from typing import Any

import torch

from parsers.constraints.base import ConstrainedDecoder, Search, constraint_for
from parsers.constraints.dependency.base import plain_label
from parsers.constraints.dependency.heads import conflict, lifted, lowered
from parsers.model.network import Model
from parsers.scorers.base import Memory
from parsers.search.k_best import KBest
from treebanks.dependency import DependencyTree, PartialTree, find_cycle
from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK, Sentence
from treebanks.transforms import PseudoProjective, Reverse
from treebanks.transforms.pseudo_projective import DOWN


class ArcDecoder(ConstrainedDecoder):
    """Parses around given arcs. A pseudo-projective model builds crossing ones by lifting them."""

    def __init__(self, model: Model, keep: Collection[str], task: str = "keep given arcs") -> None:
        self.keep, self.system = keep, model.system
        self.constraint = constraint_for(model.system, task)
        self.lifting = next((t for t in model.transforms if isinstance(t, PseudoProjective)), None)
        self._reversed = any(isinstance(each, Reverse) for each in model.transforms)
        inventory = model.system.inventory
        self._single_root = inventory.limits["single_root"]
        self._word_labels, self._root_labels = (
            list(dict.fromkeys(plain_label(inventory.labels["label"][n]) for n in numbers))
            for numbers in inventory.allowed["label"]
        )
        self._only_root = set(self._root_labels) - {BLANK, *self._word_labels}
        self._never_root = set(self._word_labels) - {BLANK, *self._root_labels}

    def given(self, sentence: Sentence) -> PartialTree:
        """The arcs to keep, in the order in which the model reads the words."""
        heads, labels = (
            getattr(sentence, name, ()) if name in self.keep else ()
            for name in ("heads", "deprels")
        )
        tree = PartialTree.over(sentence, heads, [label or BLANK for label in labels])
        check_heads(tree)
        for index, label in enumerate(tree.deprels):
            if tree.heads[index] is None and label in self._only_root:
                tree.heads[index] = 0
        self._check_shape(tree)
        if self._reversed:
            tree.heads = [head and len(tree) + 1 - head for head in reversed(tree.heads)]
            tree.deprels.reverse()
        return tree

    def _check_shape(self, tree: PartialTree) -> None:
        roots = [word for word, head in enumerate(tree.heads, 1) if head == 0]
        if self._single_root and len(roots) > 1:
            remedy = "Leave one of them: the model was trained on trees with one root."
            raise _unmet(tree, roots, "make more than one root", remedy)
        if self.system.projective and not self.lifting and (pair := conflict(tree.heads)):
            remedy = "Leave one out, or use a model that is pseudo-projective, or of system=swap."
            raise _unmet(tree, pair, "cross, and the model builds only projective trees", remedy)

    def buildable(self, tree: PartialTree) -> PartialTree:
        """The arcs that the system must build. A pseudo-projective model gets them lifted."""
        return PartialTree.over(tree, lifted(tree.heads), tree.deprels) if self.lifting else tree

    def search(self, search: Search, memory: Memory, sentences: Sequence[Any]) -> KBest:
        """If the root comes out as a word whose label forbids that, search with another root."""
        found = self._search(search, memory, sentences)
        again = {}
        for row, (tree, candidates) in enumerate(zip(sentences, found, strict=True)):
            if fitting := [each for each in candidates if self._root_fits(each[0], tree)]:
                found[row] = fitting
            elif rooted := self._with_another_root(tree, candidates[0][0]):
                again[row] = rooted
        if again:
            memory = memory.select(torch.tensor(list(again), device=memory.lengths.device))
            repeated = self._search(search, memory, list(again.values()))
            for row, candidates in zip(again, repeated, strict=True):
                found[row] = candidates
        return found

    def _search(self, search: Search, memory: Memory, trees: Sequence[Any]) -> KBest:
        found = search(memory, list(map(self.buildable, trees)))
        return [
            [(self._written(parsed, tree), score) for parsed, score in candidates]
            for tree, candidates in zip(trees, found, strict=True)
        ]

    def _written(self, parsed: DependencyTree, given: PartialTree) -> DependencyTree:
        """The parsed tree with its lifted words put back, and with all the given labels."""
        if self.lifting:
            heads, labels = lowered(parsed.heads, given.heads), parsed.deprels.copy()
            for index, label in enumerate(labels):
                if (heads[index] == 0) != (parsed.heads[index] == 0):
                    labels[index] = (self._word_labels if heads[index] else self._root_labels)[0]
                elif given.heads[index] is not None:  # No mark may move it away.
                    labels[index] = plain_label(label) + DOWN * (DOWN in label)
            parsed = self.lifting.invert(DependencyTree.over(parsed, heads, labels))
        pairs = zip(parsed.deprels, given.deprels, strict=True)
        parsed.deprels = [found if label == BLANK else label for found, label in pairs]
        return parsed

    def _root_fits(self, parsed: DependencyTree, given: PartialTree) -> bool:
        if not self._single_root or 0 in given.heads:
            return True
        return given.deprels[parsed.heads.index(0)] not in self._never_root

    def _with_another_root(self, given: PartialTree, parsed: DependencyTree) -> PartialTree | None:
        """The given arcs with a root added: the possible root with the most parsed dependents."""
        for index in sorted(range(len(given)), key=lambda each: -parsed.heads.count(each + 1)):
            if given.heads[index] is None and given.deprels[index] not in self._never_root:
                heads = [*given.heads[:index], 0, *given.heads[index + 1 :]]
                if self.lifting or not self.system.projective or not conflict(heads):
                    return PartialTree.over(given, heads, given.deprels)
        return None


def check_heads(tree: PartialTree) -> None:
    """Refuse heads that are out of range or form a cycle, as a program may have set them."""
    possible = {None, *range(len(tree) + 1)}
    if not (len(tree.heads) == len(tree.deprels) == len(tree) and possible.issuperset(tree.heads)):
        raise TreeshiftError(
            f"the heads and labels given for sentence {tree.name!r} do not fit its words",
            f'Give each word a head from 0 to {len(tree)} or None, and a label or "_".',
            tree.source,
        )
    if cycle := find_cycle([head or 0 for head in tree.heads]):
        raise _unmet(tree, cycle, "form a cycle", "Leave one of them out.")


def _unmet(tree: PartialTree, words: Sequence[int], fault: str, remedy: str) -> TreeshiftError:
    names = ["ROOT", *(f"{number} {word!r}" for number, word in enumerate(tree.words, 1))]
    arcs = " and ".join(f"{names[tree.heads[word - 1] or 0]} -> {names[word]}" for word in words)
    return TreeshiftError(
        f"in sentence {tree.name!r}, the arcs {arcs} {fault}", remedy, tree.source
    )
