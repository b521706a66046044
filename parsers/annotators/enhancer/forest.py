"""Many trees as one set of arrays, so that the enhancer needs no loop over words."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache, reduce
from itertools import count
from operator import attrgetter, iadd, itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treebanks.dependency import DependencyTree

Array = NDArray[Any]
COLUMNS = ("lemmas", "upos", "feats")
"""What the enhancer can read, beside the words and the tree."""
_RELATIVE_DEPTH = 3
"""How far below the head of its clause a relative word is looked for."""


class Column:
    """A string for each node. A function of the strings is computed once for each distinct one."""

    def __init__(self, strings: Sequence[str]) -> None:
        numbers: dict[str, int] = defaultdict(count().__next__)
        # One itemgetter is twice as fast as a loop. With a spare key, it always returns a tuple.
        self._numbers = np.fromiter(itemgetter(*strings, "")(numbers), np.intp, len(strings))
        self._distinct = list(numbers)

    def map(self, function: Callable[[str], Any], dtype: type = object) -> Array:
        """[nodes], or [nodes, values] for a function that returns a tuple."""
        return np.array(list(map(function, self._distinct)), dtype).take(self._numbers, axis=0)


class Forest:
    """The words of all the trees are nodes, numbered from 1.

    Node 0 is the root of every tree. It also stands for "no such word", and its strings are empty.
    Of lemmas, UPOS and FEATS, only the given `columns` are read. Forms stand in for hidden lemmas.
    """

    def __init__(self, trees: Sequence[DependencyTree], columns: Collection[str]) -> None:
        self.trees = trees
        lengths = [len(tree.words) for tree in trees]
        self.starts = np.cumsum([0, *lengths])
        """[trees + 1]: the number of words before each tree."""
        self.nodes = np.arange(self.starts[-1] + 1)
        self.tree_of = np.repeat(np.arange(-1, len(trees)), [1, *lengths])
        """[nodes]: the number of each node's tree."""

        def joined(name: str, root: Any = "") -> list[Any]:
            return reduce(iadd, map(attrgetter(name), trees), [root])

        heads = np.fromiter(joined("heads", 0), np.intp, len(self.nodes))
        self.heads = np.where(heads, heads + self.starts[self.tree_of], 0)
        self.forms, hidden = joined("words"), [""] * len(self.nodes)
        self.lemmas = joined("lemmas") if "lemmas" in columns else list(map(str.lower, self.forms))
        self.upos = Column(joined("upos") if "upos" in columns else hidden)
        self.feats = Column(joined("feats") if "feats" in columns else hidden)
        self.deprels = Column(joined("deprels"))
        self.relative_words, self.relative_depths = self._find_relative_words()
        """[nodes]: the nearest relative word below each node, and how many arcs lead to it."""

    def having(self, *relations: str) -> Array:
        """The nodes that have one of these universal relations."""
        return np.flatnonzero(self.deprels.map(lambda each: universal(each) in relations, bool))

    def last_child(self, candidates: Array) -> Array:
        """[nodes]: each node's last dependent among the candidates, or 0."""
        children = np.zeros_like(self.nodes)
        np.maximum.at(children, self.heads[candidates], candidates)
        children[0] = 0
        return children

    def first_child(self, candidates: Array) -> Array:
        """[nodes]: each node's first dependent among the candidates, or 0."""
        children = self.last_child(candidates)
        np.minimum.at(children, self.heads[candidates], candidates)
        return children

    def _find_relative_words(self) -> tuple[Array, Array]:
        found, depths = np.zeros_like(self.nodes), np.zeros_like(self.nodes)
        is_relative = self.feats.map(lambda feats: "Rel" in feature(feats, "PronType"), bool)
        words = above = np.flatnonzero(is_relative)
        for depth in range(1, _RELATIVE_DEPTH + 1) if len(words) else ():
            above = self.heads[above]
            # Of two equally near relative words, the first is kept.
            nodes, firsts = np.unique(above, return_index=True)
            new = (found[nodes] == 0) & (nodes > 0)
            found[nodes[new]], depths[nodes[new]] = words[firsts[new]], depth
        return found, depths


def universal(deprel: str) -> str:
    return deprel.partition(":")[0]


@lru_cache(maxsize=100_000)
def feature(feats: str, name: str) -> str:
    """The value of one feature in FEATS, or an empty string."""
    return f"|{feats}".partition(f"|{name}=")[2].partition("|")[0]
