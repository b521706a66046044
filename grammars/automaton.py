"""Oracle automata, and the congruences of their features (Nederhof 2016, sections 3 and 6)."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

END = None
"""The lookahead past the last terminal."""
START = "S"

Lookahead = tuple[str | None, ...]
Path = tuple[int, ...]
"""A feature: the root of the tree at `path[0]` in the stack, or of its child at `path[1]`, and so
on. An index counts from 1 at the left, or from -1 at the right."""


class Tree(NamedTuple):
    root: Any
    children: tuple[Any, ...] = ()
    """Trees, or one terminal. `None` stands for an erased tree."""


class Rule(NamedTuple):
    """A → a, which shifts the lookahead, if `size` is 0; else A → B1 ... Bk for the top k trees."""

    root: Hashable
    size: int


class OracleAutomaton(ABC):
    """A shift-reduce parser whose oracle depends on the stack through `features` alone."""

    terminals: Sequence[str]
    """The symbols that strings are made of."""
    features: Collection[Path]
    """The paths to the nodes of the stack that the oracle looks at."""
    lookahead = 1
    """How many unread terminals the oracle sees."""
    longest_rule = 2
    """The most trees that one rule takes from the stack."""

    @abstractmethod
    def oracle(self, stack: tuple[Tree, ...], lookahead: Lookahead) -> dict[Rule, float]:
        """The rules to apply, with their probabilities: one rule, if it is deterministic."""

    def observable(self, root: Any) -> Hashable:
        """As much of a nonterminal as the oracle looks at. Keeping less gives fewer classes."""
        return root

    def parses(self, string: Sequence[str]) -> Iterator[tuple[Tree, float]]:
        """The tree and probability of every computation that accepts the string."""
        padded = (*string, *[END] * self.lookahead)
        agenda: list[tuple[tuple[Tree, ...], int, float]] = [((), 0, 1.0)]
        while agenda:
            stack, position, probability = agenda.pop()
            if position == len(string) and [tree.root for tree in stack] == [START]:
                yield stack[0], probability
                continue
            rules = self.oracle(stack, padded[position : position + self.lookahead])
            for (root, size), chance in rules.items():
                tree = Tree(root, stack[-size:] if size else (string[position],))
                after = (*stack[: len(stack) - size], tree)
                agenda.append((after, position + (size == 0), probability * chance))

    def tree_class(self, tree: Tree) -> Tree:
        """A representative of the tree's class. Any part of a feature may come to apply to it."""
        paths = {
            feature[start:] for feature in self.features for start in range(1, len(feature) + 1)
        }
        erased = erase(paths, tree)
        assert erased is not None
        return Tree(self.observable(tree.root), erased.children)

    def stack_class(self, stack: tuple[Tree, ...]) -> tuple[Tree, ...]:
        """A representative of the class of a stack of representatives."""
        return tuple(stack[position] for position in _within_reach(self.features, len(stack)))

    def context(self, stack: tuple[Tree, ...]) -> tuple[Tree, ...]:
        """What the features can still reach of a stack once another tree lies on it."""
        reached = _within_reach(self.features, len(stack) + 1)
        return tuple(stack[position] for position in reached if position < len(stack))


def _within_reach(paths: Collection[Path], size: int) -> list[int]:
    first = [path[0] for path in paths if path]
    left, right = max([0, *first]), -min([0, *first])
    return [position for position in range(size) if position < left or position >= size - right]


def erase(paths: Collection[Path], tree: Tree | str | None) -> Any:
    """The tree without the nodes that no path reaches. The paths start at its children."""
    if not paths or not isinstance(tree, Tree):
        return tree if paths else None
    size, children = len(tree.children), []
    for position in _within_reach(paths, size):
        below = {path[1:] for path in paths if path[:1] in ((position + 1,), (position - size,))}
        children.append(erase(below, tree.children[position]))
    return Tree(tree.root, tuple(children))
