"""Restoring empty nodes from collapsed paths, because UD allows no label such as `conj>obj`.

Collapsing the result gives the same paths again. An empty node has no form, lemma or tags.
"""

from collections import defaultdict

from treebanks.dependency import DependencyTree
from treebanks.enhanced import PATH
from treebanks.sentence import BLANK

_NodeId = tuple[int, int]
"""Word 5 is (5, 0), and the empty node 5.1 is (5, 1)."""


def restore_empty_nodes(tree: DependencyTree) -> None:
    """Add the empty nodes. Words of one clause share a node if the same paths lead to them."""
    # The collapsed edges into each node, and the edges that it will have.
    collapsed: dict[_NodeId, list[tuple[int, str]]] = defaultdict(list)
    incoming: dict[_NodeId, list[tuple[_NodeId, str]]] = defaultdict(list)
    for head, word, label in tree.edges:
        collapsed[word, 0].append((head, label))
    empty_nodes: dict[tuple[int, frozenset[tuple[int, str]]], _NodeId] = {}
    nodes, places = list(collapsed), _places(tree)
    for node in nodes:  # The list grows by each new empty node.
        paths_before = defaultdict(list)
        for head, label in collapsed[node]:
            path, _, last = label.rpartition(PATH)
            if path:
                paths_before[last].append((head, path))
            else:
                incoming[node].append(((head, 0), label))
        for last, paths in paths_before.items():
            place = node[0] if node[1] else places[node[0] - 1]
            if (key := (place, frozenset(paths))) not in empty_nodes:
                empty_nodes[key] = place, 1 + sum(each[0] == place for each in empty_nodes)
                collapsed[empty_nodes[key]] = paths
                nodes.append(empty_nodes[key])
            incoming[node].append((empty_nodes[key], last))

    def deps(node: _NodeId) -> str:
        return "|".join(f"{_written(head)}:{label}" for head, label in sorted(incoming[node]))

    tree.deps = [deps((word, 0)) for word in range(1, len(tree) + 1)]
    lines = [
        (node[0], "\t".join([_written(node), *[BLANK] * 7, deps(node), BLANK]))
        for node in sorted(empty_nodes.values())
    ]
    # An empty node comes before a multiword token that starts at the next word.
    tree.extra_lines = sorted(lines + tree.extra_lines, key=lambda each: each[0])


def _places(tree: DependencyTree) -> list[int]:
    """For each word, the word that an empty head of it would follow.

    The tree promotes one dependent of an elided predicate, and attaches the others to it as
    orphans. The empty node follows the promoted word.
    """
    promoted = {h for h, label in zip(tree.heads, tree.deprels, strict=True) if label == "orphan"}
    return [
        head if head in promoted and word not in promoted else word
        for word, head in enumerate(tree.heads, 1)
    ]


def _written(node: _NodeId) -> str:
    return f"{node[0]}.{node[1]}" if node[1] else str(node[0])
