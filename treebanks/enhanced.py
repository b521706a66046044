"""Enhanced dependencies: the graph in the DEPS column of CoNLL-U, as a list of edges.

Empty nodes are collapsed, as in the IWPT 2020 and 2021 shared tasks. A path from one word to
another through empty nodes becomes one edge, whose label joins those of the path: `conj:and>obj`.
"""

from typing import NamedTuple

from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK, Sentence

PATH = ">"
"""Joins the labels of a path through empty nodes."""
_MOST_PATHS = 10_000


class Edge(NamedTuple):
    """The `head`, `dependent` and `label` of an edge in an enhanced graph.

    Words count from 1, and 0 is the root.
    """

    head: int
    dependent: int
    label: str


def has_graph(sentence: Sentence) -> bool:
    """Whether DEPS holds edges."""
    return ":" in "".join(sentence.deps)


def read_edges(sentence: Sentence) -> list[Edge]:
    """The distinct edges in DEPS, in the order of their dependents, with empty nodes collapsed."""
    if not has_graph(sentence):
        return []
    columns = {str(word): deps for word, deps in enumerate(sentence.deps, 1)}
    rows = (line.split("\t") for _, line in sentence.extra_lines)
    columns |= {row[0]: row[8] for row in rows if "." in row[0]}
    incoming = {node: _incoming(deps, columns, sentence) for node, deps in columns.items()}
    edges = []
    for word in range(1, len(sentence) + 1):
        paths = [(head, label, [str(word)]) for head, label in incoming[str(word)]]
        for head, label, passed in paths:  # The list grows while the paths are followed.
            if "." not in head:
                edges.append(Edge(int(head), word, label))
                continue
            paths += [
                (above, f"{first}{PATH}{label}", [*passed, head])
                for above, first in incoming[head]
                if above != head and above not in passed
            ]
            if len(paths) > _MOST_PATHS:
                raise TreeshiftError(
                    f"over {_MOST_PATHS:,} paths lead to word {word} through empty nodes",
                    "Correct the DEPS of the empty nodes.",
                    sentence.source,
                )
    return list(dict.fromkeys(edges))


def _incoming(deps: str, nodes: dict[str, str], sentence: Sentence) -> list[tuple[str, str]]:
    """The heads and labels in one value of DEPS."""
    pairs = []
    for entry in deps.split("|") if deps.strip() != BLANK else ():
        head, _, label = entry.strip().partition(":")
        if not label or (head != "0" and head not in nodes):
            raise TreeshiftError(
                f"{entry!r} in DEPS is not an edge from a node of this sentence",
                "Write each edge as head:label, as in 2:nsubj|4:nsubj.",
                sentence.source,
            )
        pairs.append((head, label))
    return pairs
