"""From the chosen edges to well-formed graphs in DEPS.

Whatever the scores were, every word can be reached from the root: a word that the chosen
edges leave stranded gets its arc of the tree back.
"""

from itertools import pairwise

import numpy as np

from parsers.annotators.enhancer.candidates import Candidates
from parsers.annotators.enhancer.empty_nodes import restore_empty_nodes
from parsers.annotators.enhancer.forest import Array, Forest
from treebanks.enhanced import PATH


def write_graphs(forest: Forest, edges: Candidates, labels: Array) -> None:
    """Fill in the DEPS of the forest's trees. A candidate with an empty label is left out.

    An arc of the tree that is no candidate is kept as it is.
    """
    is_arc, is_chosen = edges.heads == forest.heads[edges.dependents], labels != ""
    keeps_arc = np.ones(len(forest.nodes), bool)
    keeps_arc[edges.dependents[is_arc & ~is_chosen]] = False
    extra = edges.select(is_chosen & ~is_arc)
    keeps_arc[_stranded(forest, keeps_arc, extra)] = True
    arc_labels = forest.deprels.map(str)
    arc_labels[edges.dependents[is_arc & is_chosen]] = labels[is_arc & is_chosen]

    arcs = np.flatnonzero(keeps_arc)[1:]
    words = np.concatenate([arcs, extra.dependents])
    heads = np.concatenate([forest.heads[arcs], extra.heads])
    labels = np.concatenate([arc_labels[arcs], labels[is_chosen & ~is_arc]])
    order = np.argsort(words * len(forest.nodes) + heads, kind="stable")
    deps = _deps_column(forest, words[order], heads[order], labels[order])
    for tree, (start, stop) in zip(forest.trees, pairwise(forest.starts.tolist()), strict=True):
        tree.deps = deps[start:stop]
        if tree.extra_lines:
            tree.extra_lines = tree.without_graph().extra_lines
    if PATH in "".join(deps):
        for tree in forest.trees:
            if PATH in "".join(tree.deps):
                restore_empty_nodes(tree)


def _stranded(forest: Forest, keeps_arc: Array, extra: Candidates) -> Array:
    """The words whose dropped arcs must come back, for the root to reach every word."""
    kept = np.flatnonzero(keeps_arc)
    words = np.concatenate([kept, extra.dependents])
    heads = np.concatenate([forest.heads[kept], extra.heads])
    reached, stranded = forest.nodes == 0, np.zeros(len(forest.nodes), bool)
    while not reached.all():
        new = reached[heads]
        if new.any():
            reached[words[new]] = True
            words, heads = words[~new], heads[~new]
        else:
            highest = ~reached & reached[forest.heads]
            stranded |= highest
            reached |= highest
    return np.flatnonzero(stranded)


def _deps_column(forest: Forest, words: Array, heads: Array, labels: Array) -> list[str]:
    """The DEPS of all words, from edges that are sorted by word and then by head."""
    heads = np.maximum(heads - forest.starts[forest.tree_of[words]], 0)
    prefixes = np.array([f"{head}:" for head in range(heads.max(initial=0) + 1)], object)
    entries, is_first = prefixes[heads] + labels, np.diff(words, prepend=0) > 0
    deps = entries[is_first].tolist()
    for word, entry in zip(words[~is_first].tolist(), entries[~is_first], strict=True):
        deps[word - 1] += f"|{entry}"
    return deps
