"""Collecting the enhancer's vocabulary from gold graphs, and the right answers for training."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from parsers.annotators.enhancer.candidates import Candidates, Route, RouteFinder, route_between
from parsers.annotators.enhancer.enhancer import EnhancerVocabulary
from parsers.annotators.enhancer.forest import Array, Forest
from parsers.annotators.enhancer.labels import (
    Markers,
    as_marker,
    case_in,
    copied_options,
    spell_markers,
    split_label,
)
from parsers.annotators.enhancer.network import survey_values
from parsers.runtime.private_words import is_private
from treebanks.dependency import DependencyTree

_AT_LEAST = 2
"""How often a route or a constant must be needed. What happens once is often a slip."""
_LEAST_SHARE = 0.005
"""A route is followed only if the graph differs from the tree at this share of its candidates."""
_NO_EDGE = ("", "", "")

Graph = dict[tuple[int, int], tuple[str, ...]]
"""The three parts of the label between each head and dependent."""


def gold_graphs(trees: Sequence[DependencyTree]) -> list[Graph]:
    """Each tree's enhanced graph. If two words have several edges, the first is kept."""
    deprels = {label for tree in trees for label in tree.deprels}
    cases = set(map(case_in, {feats for tree in trees for feats in tree.feats}))
    split = cache(lambda label: split_label(label, deprels, cases))
    return [{(h, word): split(label) for h, word, label in tree.edges[::-1]} for tree in trees]


def gold_parts(forest: Forest, graphs: Sequence[Graph], edges: Candidates) -> Array:
    """[3, candidates]: the relation, marker and case that each candidate should get."""
    trees = forest.tree_of[edges.dependents]
    starts = forest.starts[trees]
    pairs = np.maximum(edges.heads - starts, 0).tolist(), (edges.dependents - starts).tolist()
    rows = zip(trees.tolist(), *pairs, strict=True)
    parts = [graphs[tree].get((head, word), _NO_EDGE) for tree, head, word in rows]
    return np.array(parts, object).reshape(-1, len(_NO_EDGE)).T


def survey(
    trees: Sequence[DependencyTree], graphs: Sequence[Graph], columns: list[str]
) -> EnhancerVocabulary:
    forest = Forest(trees, columns)
    routes, markers = _useful_routes(forest, graphs), Markers(forest)
    edges = RouteFinder(routes).find(forest)
    gold = gold_parts(forest, graphs, edges)
    spellings, fixed_by_lemma = _spellings(forest, markers, edges, gold[1])
    copies = copied_options(
        forest, markers, edges, spell_markers(markers, spellings, fixed_by_lemma)
    )
    constants, allowed = [], []
    for options, answers in zip(copies, gold, strict=True):
        is_copy = options == answers[:, None]
        needed = Counter(answers[~is_copy.any(1)].tolist())
        constants.append(sorted(each for each, count in needed.items() if count >= _AT_LEAST))
        # A route may take the copies that were ever right for it, and the constants it needed.
        table = np.zeros((len(routes), options.shape[1] + len(constants[-1])), bool)
        rows, used = np.nonzero(is_copy & (answers != "")[:, None])
        table[edges.routes[rows], used] = table[:, 0] = True
        for column, constant in enumerate(constants[-1], options.shape[1]):
            table[edges.routes[(answers == constant) & ~is_copy.any(1)], column] = True
        allowed.append(table)
    return EnhancerVocabulary(
        columns,
        list(map(list, routes)),
        constants,
        [np.flatnonzero(row).tolist() for row in np.hstack(allowed)],
        spellings,
        fixed_by_lemma,
        survey_values(forest),
    )


def _useful_routes(forest: Forest, graphs: Sequence[Graph]) -> list[Route]:
    """The routes along which the graphs add, drop or relabel edges often enough."""
    changes: Counter[Route | None] = Counter()
    for tree, graph in zip(forest.trees, graphs, strict=True):
        arcs = {(head, word): tree.deprels[word - 1] for word, head in enumerate(tree.heads, 1)}
        for head, word in arcs | graph:
            if arcs.get((head, word), "") != "".join(graph.get((head, word), _NO_EDGE)):
                changes[route_between(tree, word, head)] += 1
    routes = sorted(route for route, count in changes.items() if route and count >= _AT_LEAST)
    candidates = np.bincount(RouteFinder(routes).find(forest).routes, minlength=len(routes))
    pairs = zip(routes, candidates, strict=True)
    return [route for route, count in pairs if changes[route] >= _LEAST_SHARE * count]


def _spellings(
    forest: Forest, markers: Markers, edges: Candidates, gold_markers: Array
) -> tuple[dict[str, str], bool]:
    """The commonest marker for each phrase, and whether longer phrases are written by lemma.

    Only the arcs to a word with a single marker count, because their label can have no other.
    """
    words = edges.dependents
    phrases = {word: pair for word, *pair in zip(*markers.phrases(), strict=True)}
    is_conjunct = markers.first_conjunct[words] > 0
    single = np.where(markers.first == markers.last, markers.first, 0)
    marking = np.where(is_conjunct, markers.coordinator[words], single[words])
    clear = (edges.heads == forest.heads[words]) & (marking > 0) & (gold_markers != "")
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    votes_for_lemmas = 0
    for word, marker in zip(marking[clear].tolist(), gold_markers[clear], strict=True):
        forms, lemmas = phrases[word]
        seen[forms.lower()][marker] += 1
        if " " in forms:
            votes_for_lemmas += (as_marker(lemmas) == marker) - (as_marker(forms) == marker)
    public = (forms for forms in seen if not is_private(forms))
    spellings = {forms: seen[forms].most_common(1)[0][0] for forms in public}
    return spellings, votes_for_lemmas > 0
