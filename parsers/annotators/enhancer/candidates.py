"""The edges that the enhancer considers: the arcs of the tree, and a few more near them.

A *route* leads through the tree from an edge's dependent to its head, first up and then down. The
subject of a controlled verb has the route `↑nsubj ↓xcomp`, and the second of two conjoined objects
has `↑conj ↑obj`. The routes are collected from the treebank, so there is no list of constructions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parsers.annotators.enhancer.forest import Array, Forest, universal
from treebanks.dependency import DependencyTree

UP, DOWN = "↑", "↓"
LONGEST_ROUTE = 4
_MOST_CHILDREN = 50
"""A route goes down to no more dependents of one word, so that a flat tree stays cheap."""

Route = tuple[str, ...]


class Candidates(NamedTuple):
    """Possible edges between the nodes of a forest. Each array has the shape [candidates]."""

    dependents: Array
    heads: Array
    routes: Array
    """The number of each one's route."""
    sources: Array
    """The word whose label the edge is likely to inherit.

    That is the last word that the route left upwards. For a route that only goes down, as from a
    noun into its relative clause, it is the relative word.
    """

    def select(self, which: Array | slice) -> "Candidates":
        return Candidates(*(column[which] for column in self))


def route_between(tree: DependencyTree, dependent: int, head: int) -> Route | None:
    """The route of an edge, unless it is too long or passes through the root."""
    ups, downs = [dependent], [head]
    for path in ups, downs:
        while path[-1] and len(path) <= LONGEST_ROUTE:
            path.append(tree.heads[path[-1] - 1])
    top = next((node for node in ups if node in downs), None)
    if top is None or (top == 0 and head != 0):
        return None
    steps = [UP + universal(tree.deprels[word - 1]) for word in ups[: ups.index(top)]]
    steps += [DOWN + universal(tree.deprels[word - 1]) for word in downs[: downs.index(top)][::-1]]
    return tuple(steps) if 0 < len(steps) <= LONGEST_ROUTE else None


class RouteFinder:
    """Follows all the routes from all the words at once. The routes are kept in a trie."""

    def __init__(self, routes: Sequence[Sequence[str]]) -> None:
        relations = sorted({step[1:] for route in routes for step in route})
        self._relations = {name: number for number, name in enumerate(relations, 1)}
        prefixes = sorted({tuple(route[:n]) for route in routes for n in range(1, len(route) + 1)})
        states = {prefix: number for number, prefix in enumerate([(), *prefixes])}
        # [states, relations]: the state after a step, or 0 if no route goes on that way.
        self._up, self._down = np.zeros((2, len(states), len(relations) + 1), np.intp)
        for prefix in prefixes:
            table = self._up if prefix[-1][0] == UP else self._down
            table[states[prefix[:-1]], self._relations[prefix[-1][1:]]] = states[prefix]
        self._goes_down = np.count_nonzero(self._down, axis=1) > 0
        self._leads_down = np.count_nonzero(self._down, axis=0) > 0
        """Whether any route goes down from each state, and by each relation."""
        self._route_ending = np.full(len(states), -1)
        self._route_ending[[states[tuple(route)] for route in routes]] = range(len(routes))

    def find(self, forest: Forest) -> Candidates:
        relations = forest.deprels.map(lambda each: self._relations.get(universal(each), 0), int)
        # No route goes down from the root, or down by a relation that no route has.
        children = np.flatnonzero(self._leads_down[relations] & (forest.heads > 0))
        children = children[np.argsort(forest.heads[children], kind="stable")]
        counts = np.bincount(forest.heads[children], minlength=len(forest.nodes))
        firsts = np.cumsum(counts) - counts
        # Each walk has its first word, its present node, its state and the word it last rose from.
        words = forest.nodes[1:]
        walks = np.stack([words, words, np.zeros_like(words), np.zeros_like(words)])
        found = []
        for _ in range(LONGEST_ROUTE):
            start, node, state, source = walks
            up = np.stack([start, forest.heads[node], self._up[state, relations[node]], node])
            ways = np.minimum(counts[node], _MOST_CHILDREN) * self._goes_down[state]
            start, node, state, source = np.repeat(walks, ways, axis=1)
            ranks = np.arange(len(node)) - np.repeat(np.cumsum(ways) - ways, ways)
            child = children[firsts[node] + ranks]
            state = self._down[state, relations[child]] * (child != source)
            walks = np.hstack([up, np.stack([start, child, state, source])])
            walks = walks[:, walks[2] > 0]
            found.append(walks)
            if not walks.size:
                break
        start, node, state, source = np.hstack(found)
        source = np.where(source, source, forest.relative_words[node])
        routes = self._route_ending[state]
        return Candidates(start, node, routes, source).select(routes >= 0)
