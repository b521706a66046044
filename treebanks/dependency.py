"""Dependency trees. Words count from 1, and 0 is the artificial root."""

from collections.abc import Sequence
from dataclasses import dataclass

from treebanks.enhanced import Edge, read_edges
from treebanks.sentence import BLANK, Sentence

SUBLABEL = "\t"
"""Joins the parts of a label that a parser should predict one by one. No file's label has it."""


@dataclass(kw_only=True)
class DependencyTree(Sentence):
    """A sentence in which word `i` has the head `heads[i - 1]` and the label `deprels[i - 1]`."""

    heads: list[int]
    """The head of each word. Words count from 1, and 0 is the root."""
    deprels: list[str]
    """The label of the arc from each word's head."""

    @classmethod
    def over(cls, sentence: Sentence, heads: list[int], deprels: list[str]) -> "DependencyTree":
        """Build a tree from a sentence and its arcs. They replace any tree that it has."""
        values = sentence.annotation()
        values["heads"], values["deprels"] = heads, deprels
        return cls.unchecked(values)

    @classmethod
    def over_nothing(cls, sentence: Sentence) -> "DependencyTree":
        """The tree of a sentence with no words."""
        return cls.over(sentence, [], [])

    @property
    def edges(self) -> list[Edge]:
        """The edges of the enhanced graph in `deps`, if any, with its empty nodes collapsed."""
        return read_edges(self)

    def same_tree(self, other: "DependencyTree") -> bool:
        """Whether the heads and the labels agree."""
        return self.heads == other.heads and self.deprels == other.deprels


@dataclass(kw_only=True)
class PartialTree(Sentence):
    """A sentence with only some of its arcs.

    It is not a subclass of `DependencyTree`, so it cannot be given by mistake to code that needs
    every head.
    """

    heads: list[int | None]
    """The head of each word, or `None` where it is not known."""
    deprels: list[str]
    """The label of each word's arc, or "_" where it is not known."""

    @classmethod
    def over(
        cls, sentence: Sentence, heads: Sequence[int | None] = (), deprels: Sequence[str] = ()
    ) -> "PartialTree":
        """Build a partial tree from a sentence and its known heads, its known labels, or both.

        They replace any arcs that the sentence has.
        """
        arcs = {
            "heads": list(heads) or [None] * len(sentence),
            "deprels": list(deprels) or [BLANK] * len(sentence),
        }
        return cls.unchecked(sentence.annotation() | arcs)


Arcs = DependencyTree | PartialTree


def tree_kind(tree: Sentence) -> type:
    """Its class, where a partial tree counts as a `DependencyTree`."""
    return DependencyTree if isinstance(tree, PartialTree) else type(tree)


def dependents(heads: Sequence[int]) -> list[list[int]]:
    """The dependents of the root and of each word, from left to right."""
    result: list[list[int]] = [[] for _ in range(len(heads) + 1)]
    for word, head in enumerate(heads, 1):
        result[head].append(word)
    return result


def top_down(children: Sequence[Sequence[int]]) -> list[int]:
    """The words, each after its head, given what `dependents` returns."""
    order = list(children[0])
    for word in order:
        order.extend(children[word])
    return order


def find_cycle(heads: Sequence[int]) -> list[int]:
    """The words of one cycle, or an empty list if every word leads to the root."""
    reached_from = [0] * (len(heads) + 1)
    for start in range(1, len(heads) + 1):
        word = start
        while word and not reached_from[word]:
            reached_from[word] = start
            word = heads[word - 1]
        if word and reached_from[word] == start:
            cycle = [word]
            while heads[cycle[-1] - 1] != word:
                cycle.append(heads[cycle[-1] - 1])
            return cycle
    return []


def projective_order(heads: Sequence[int]) -> list[int]:
    """The rank of the root and of each word in an in-order walk, where no arcs cross."""
    children = dependents(heads)
    ranks = [0] * len(children)
    agenda, rank = [(0, False)], 0
    while agenda:
        word, expanded = agenda.pop()
        if expanded:
            ranks[word] = rank
            rank += 1
        else:
            family = sorted([word, *children[word]], reverse=True)
            agenda.extend((member, member == word) for member in family)
    return ranks


def nonprojective_words(heads: Sequence[int]) -> list[int]:
    """The words whose arc spans some word that their head does not dominate."""
    ranks = projective_order(heads)
    if ranks == sorted(ranks):
        return []
    # A subtree is an interval of ranks, so dominance is two comparisons.
    low, high = ranks.copy(), ranks.copy()
    for word in reversed(top_down(dependents(heads))):
        head = heads[word - 1]
        low[head], high[head] = min(low[head], low[word]), max(high[head], high[word])
    found = []
    for word, head in enumerate(heads, 1):
        between = ranks[min(word, head) + 1 : max(word, head)]
        if between and (min(between) < low[head] or max(between) > high[head]):
            found.append(word)
    return found
