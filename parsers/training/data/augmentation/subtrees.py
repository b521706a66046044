"""Swapping subtrees between sentences (Dehouck and Gómez-Rodríguez 2020; Shi et al. 2021).

A subtree gives way to another that has the same role, so the tree stays right. A small treebank
then has new sentences in every epoch, and the parser cannot learn its attachments by heart.
"""

import random
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from treebanks.dependency import DependencyTree, dependents, top_down
from treebanks.phrase import MARK, Node, PhraseTree, has_gap
from treebanks.sentence import WORD_COLUMNS, Sentence, only_punctuation


class Subtree(NamedTuple):
    """One whose words have no gap. Words are counted from 0."""

    start: int
    end: int
    top: int
    """Its head word in a dependency tree, and its node's place in postorder in a phrase tree."""


@dataclass(eq=False)
class Swap:
    old: Subtree
    donor: Any
    """The tree that `new` comes from."""
    new: Subtree


Origin = tuple[Swap | None, int]
"""The swap that brings in a word, if any, and the word's place in the tree that it comes from."""


class SubtreeSwapper(ABC):
    def __init__(self, trees: Sequence[Any], rate: float) -> None:
        self.trees, self.rate = trees, rate
        self._by_role: dict[Hashable, list[tuple[int, Subtree]]] = defaultdict(list)
        for number, tree in enumerate(trees):
            for subtree, role in self._roles(tree):
                self._by_role[role].append((number, subtree))

    def __call__(self, tree: Any, chance: random.Random) -> Any:
        swaps: list[Swap] = []
        for old, role in sorted(self._roles(tree), key=lambda each: (each[0].start, -each[0].end)):
            is_inside_a_swap = swaps and old.start < swaps[-1].old.end
            if not is_inside_a_swap and chance.random() < self.rate:
                number, new = chance.choice(self._by_role[role])
                # One word for another is left to `WordSwapper`, which spares function words.
                if old.end - old.start > 1 or new.end - new.start > 1:
                    swaps.append(Swap(old, self.trees[number], new))
        if not swaps:
            return tree
        origins: list[Origin] = [(None, place) for place in range(len(tree))]
        for swap in reversed(swaps):
            places = range(swap.new.start, swap.new.end)
            origins[swap.old.start : swap.old.end] = [(swap, place) for place in places]
        return self._rebuilt(tree, swaps, origins)

    def _roles(self, tree: Any) -> Iterator[tuple[Subtree, Hashable]]:
        """The first word has a capital letter, so starting the sentence is part of a role."""
        for bits, top, role in self._candidates(tree):
            if not has_gap(bits):
                start = (bits & -bits).bit_length() - 1
                yield Subtree(start, bits.bit_length(), top), (role, start == 0)

    @abstractmethod
    def _candidates(self, tree: Any) -> Iterator[tuple[int, int, Hashable]]:
        """For each subtree that may be swapped: its words as bits, its top, and its role."""

    @abstractmethod
    def _rebuilt(self, tree: Any, swaps: list[Swap], origins: list[Origin]) -> Any: ...


class DependencySwapper(SubtreeSwapper):
    """A role is a word's label and tags, with the tag of its head and the side that this is on."""

    def _candidates(self, tree: DependencyTree) -> Iterator[tuple[int, int, Hashable]]:
        bits, tags = [1 << place for place in range(len(tree))], tree.tags
        for word in reversed(top_down(dependents(tree.heads))):
            place, head = word - 1, tree.heads[word - 1] - 1
            if head >= 0:
                bits[head] |= bits[place]
                if not only_punctuation(tree.words[place]):
                    own = tree.deprels[place], tags[place], tree.xpos[place], tree.feats[place]
                    yield bits[place], place, (*own, tags[head], place < head)

    def _rebuilt(self, tree: DependencyTree, swaps: list[Swap], origins: list[Origin]) -> Any:
        number = {origin: word for word, origin in enumerate(origins, 1)}
        heads = []
        for swap, place in origins:
            if swap and place != swap.new.top:
                heads.append(number[swap, swap.donor.heads[place] - 1])
            else:
                head = tree.heads[swap.old.top if swap else place]
                heads.append(head and number[None, head - 1])
        labels = _column("deprels", tree, origins)
        return DependencyTree.over(_sentence(tree, origins), heads, labels)


class PhraseSwapper(SubtreeSwapper):
    """A role is a phrase's label, function and head tag, with the label of its parent.

    A phrase stays if a transform has marked it, or if it has a trace, whose filler may be outside.
    """

    def _candidates(self, tree: PhraseTree) -> Iterator[tuple[int, int, Hashable]]:
        bits, parents = tree.root.yields(), tree.root.parents()
        head_tags: dict[Node, str] = {}
        with_traces: set[Node] = set()
        for top, node in enumerate(tree.root.postorder()[:-1]):
            head_tags[node] = head_tags[node.head_child] if node.children else node.label
            if node.empty or not with_traces.isdisjoint(node.children):
                with_traces.add(node)
            elif node.children and MARK not in node.label and parents[node] is not tree.root:
                own = node.label, node.function, node.is_head, head_tags[node]
                yield bits[node], top, (*own, parents[node].category)

    def _rebuilt(self, tree: PhraseTree, swaps: list[Swap], origins: list[Origin]) -> Any:
        number = {origin: place for place, origin in enumerate(origins)}
        nodes = tree.copy().root.postorder()
        sources: list[tuple[Swap | None, list[Node]]] = [(None, nodes)]
        for swap in swaps:
            new = swap.donor.copy().root.postorder()[swap.new.top]
            nodes[swap.old.top].children = new.children
            sources.append((swap, new.postorder()))
        for source, its_nodes in sources:
            for node in its_nodes:
                if node.word is not None:
                    node.word = number.get((source, node.word))
        style = {"root": nodes[-1], "scheme": tree.scheme, "wrapper": tree.wrapper}
        return PhraseTree.unchecked(_sentence(tree, origins).annotation() | style)


def subtree_swapper(trees: Sequence[Any], rate: float) -> SubtreeSwapper:
    return (PhraseSwapper if isinstance(trees[0], PhraseTree) else DependencySwapper)(trees, rate)


def _column(name: str, tree: Sentence, origins: list[Origin]) -> list[str]:
    return [getattr(swap.donor if swap else tree, name)[place] for swap, place in origins]


def _sentence(tree: Sentence, origins: list[Origin]) -> Sentence:
    """The enhanced graph is left out, because it numbers the words."""
    names = {"words", *WORD_COLUMNS} - {"deps"}
    columns: dict[str, Any] = {name: _column(name, tree, origins) for name in names}
    return Sentence(**columns, source=tree.source, treebank=tree.treebank)
