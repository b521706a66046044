"""Parsing with a latent-variable grammar, from its rules alone."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grammars.automaton import Tree
from grammars.latent.grammar import LatentGrammar

Cells = dict[tuple[int, int], NDArray[np.bool_]]
"""For each span, which symbols derive it."""


class _Index:
    """A table of rules [rules, columns], which can be looked up by the symbols in one column."""

    def __init__(self, rules: NDArray[np.int32], column: int, symbols: int) -> None:
        self.rules = rules[np.argsort(rules[:, column], kind="stable")]
        self.bounds = np.searchsorted(self.rules[:, column], np.arange(symbols + 1))

    def __getitem__(self, symbols: NDArray[np.intp]) -> NDArray[np.int32]:
        ends = self.bounds[symbols + 1]
        sizes = ends - self.bounds[symbols]
        rows = np.repeat(ends - sizes.cumsum(), sizes) + np.arange(sizes.sum())
        return self.rules.take(rows, 0)


class ChartParser:
    """A CKY parser for rules of one or two symbols. The unary rules must form no cycle."""

    def __init__(self, grammar: LatentGrammar) -> None:
        self.surfaces = grammar.surfaces
        terminals = {right[0] for _, right, _ in grammar.rules if isinstance(right[0], str)}
        self.terminals: dict[int | str, int] = {
            each: n for n, each in enumerate(terminals, len(self.surfaces))
        }
        self.size = len(self.surfaces) + len(terminals)
        unary = [(a, self.terminals.get(r[0], r[0])) for a, r, _ in grammar.rules if len(r) == 1]
        binary = ((left, *right) for left, right, _ in grammar.rules if len(right) > 1)
        tables: Any = np.array(unary, np.int32), np.fromiter(binary, np.dtype((np.int32, 3)))
        self.unary_down, self.binary_down = (_Index(each, 0, self.size) for each in tables)
        self.unary_up, self.binary_up = (_Index(each, 1, self.size) for each in tables)

    def parses(self, string: Sequence[str]) -> list[Tree]:
        """The string's trees over surface symbols."""
        if not string or not self.terminals.keys() >= set(string):
            return []
        return [tree for (tree,) in self._forests(0, 0, len(string), string, self._cells(string))]

    def _cells(self, string: Sequence[str]) -> Cells:
        cells: Cells = {}
        for start in reversed(range(len(string))):
            for stop in range(start + 1, len(string) + 1):
                cells[start, stop] = np.zeros(self.size, bool)
            cells[start, start + 1][self.terminals[string[start]]] = True
            for cut in range(start + 1, len(string) + 1):
                cell = cells[start, cut]
                new = np.flatnonzero(cell)
                while len(new):
                    parents = self.unary_up[new][:, 0]
                    new = np.unique(parents[~cell[parents]])
                    cell[new] = True
                left, _, second = self.binary_up[np.flatnonzero(cell)].T
                for stop in range(cut + 1, len(string) + 1):
                    cells[start, stop][left[cells[cut, stop].take(second)]] = True
        return cells

    def _forests(
        self, symbol: int, start: int, stop: int, string: Sequence[str], cells: Cells
    ) -> Iterator[tuple[Any, ...]]:
        """For each derivation, its tree. A silent nonterminal gives its children instead."""
        if symbol >= len(self.surfaces):
            yield (string[start],)
            return
        only = self.unary_down[np.array([symbol])][:, 1]
        ways = [[(child, start, stop)] for child in only[cells[start, stop][only]]]
        _, first, second = self.binary_down[np.array([symbol])].T
        for cut in range(start + 1, stop):
            fits = cells[start, cut][first] & cells[cut, stop][second]
            pairs = zip(first[fits], second[fits], strict=True)
            ways += [[(one, start, cut), (other, cut, stop)] for one, other in pairs]
        surface = self.surfaces[symbol]
        for way in ways:
            for parts in product(*(self._forests(*part, string, cells) for part in way)):
                children = sum(parts, ())
                yield children if surface is None else (Tree(surface, children),)
