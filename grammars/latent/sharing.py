"""Making a grammar of millions of rules smaller, without changing a tree or its weight."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from grammars.latent.grammar import LatentGrammar, Right

START_SYMBOL, NOTHING = 0, 1
"""`NOTHING` is the second child of a rule that has only one."""


@dataclass
class Table:
    """Rules `left → first second`, an array for each part. Terminals have numbers too."""

    surfaces: list[Hashable]
    left: NDArray[np.int32]
    first: NDArray[np.int32]
    second: NDArray[np.int32]
    weight: NDArray[np.float64]

    def shrink(self) -> None:
        self._keep(np.argsort(self.left, kind="stable"))
        self._drop_unreachable()
        self._bypass_aliases()
        self._drop_unreachable()
        self._merge_equals()
        self._drop_unreachable()

    def grammar(self, terminals: Collection[int]) -> LatentGrammar:
        nonterminals = np.unique(self.left).tolist()
        # As objects, so that all rules share one `int` for a symbol.
        symbols = np.full(len(self.surfaces), None)
        symbols[nonterminals] = range(len(nonterminals))
        for terminal in terminals:
            symbols[terminal] = self.surfaces[terminal]
        weights, which = np.unique(self.weight, return_inverse=True)
        columns = (symbols[each] for each in (self.left, self.first, self.second))
        rules: list[tuple[int, Right, float]] = [
            (left, (first,) if second is None else (first, second), weight)
            for left, first, second, weight in zip(
                *columns, weights.astype(object)[which], strict=True
            )
        ]
        return LatentGrammar([self.surfaces[each] for each in nonterminals], rules)

    def _keep(self, rules: NDArray[np.bool_] | NDArray[np.intp]) -> None:
        self.left, self.weight = self.left[rules], self.weight[rules]
        self.first, self.second = self.first[rules], self.second[rules]

    def _drop_unreachable(self) -> None:
        reached, count = np.arange(len(self.surfaces)) == START_SYMBOL, 0
        while count < (count := reached.sum()):
            used = reached[self.left]
            reached[self.first[used]] = reached[self.second[used]] = True
        self._keep(reached[self.left])

    def _bypass_aliases(self) -> None:
        """Replace each silent nonterminal that has one rule, of one child, by that child."""
        may_be = np.array([surface is None for surface in self.surfaces])
        may_be &= np.bincount(self.left, minlength=len(may_be)) == 1
        rules = may_be[self.left] & (self.second == NOTHING)
        target, factor = np.arange(len(may_be), dtype=np.int32), np.ones(len(may_be))
        target[self.left[rules]], factor[self.left[rules]] = self.first[rules], self.weight[rules]
        for column in self.first, self.second:
            while (target[column] != column).any():
                self.weight *= factor[column]
                column[:] = target[column]

    def _merge_equals(self) -> None:
        """Nonterminals are equal if their surfaces are, and their rules up to equal children.

        As in minimizing an automaton, classes are split until that holds. A nonterminal's rules are
        compared by the sum of their 64-bit hashes.
        """
        numbers: dict[Hashable, int] = {}
        classes = np.array([numbers.setdefault(each, len(numbers) + 2) for each in self.surfaces])
        classes[[START_SYMBOL, NOTHING]] = START_SYMBOL, NOTHING
        lefts, starts = np.unique(self.left, return_index=True)
        weights, random = _mixed(self.weight.view(np.uint64)), np.random.default_rng(0)
        count = 0
        while count < (count := len(np.unique(classes))):
            keys = random.integers(2**64, size=(3, classes.max() + 1), dtype=np.uint64)
            own, as_first, as_second = keys[:, classes]
            hashes = _mixed(as_first[self.first] + as_second[self.second] + weights)
            own[lefts] += np.add.reduceat(hashes, starts)
            _, members, classes = np.unique(own, return_index=True, return_inverse=True)
        chosen = members[classes].astype(np.int32)
        self.first, self.second = chosen[self.first], chosen[self.second]


def _mixed(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for _ in range(2):
        values = (values ^ values >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return values ^ values >> np.uint64(32)
