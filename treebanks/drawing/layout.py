"""What both kinds of picture need: a height for each arc, and which parts are wrong or unsure."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any

from treebanks.dependency import Arcs, DependencyTree
from treebanks.enhanced import Edge
from treebanks.errors import TreeshiftError
from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
DOUBTFUL = 0.8
"""A part with less confidence than this is shaded."""


def levels(spans: Sequence[tuple[int, int]]) -> list[int]:
    """For each span, a level from 1 that is above those of the shorter spans that it overlaps."""
    heights = [0] * (max((max(span) for span in spans), default=0) + 1)
    result = [0] * len(spans)
    for index in sorted(range(len(spans)), key=lambda i: abs(spans[i][0] - spans[i][1])):
        low, high = sorted(spans[index])
        result[index] = 1 + max(heights[low:high], default=0)
        heights[low:high] = [result[index]] * (high - low)
    return result


def extra_edges(tree: Sentence) -> list[Edge]:
    """The edges of the enhanced graph that are not arcs of the tree with the same labels."""
    if not isinstance(tree, DependencyTree):
        return []
    try:
        edges = tree.edges
    except TreeshiftError as error:
        log.warning(f"Drawing the tree without its enhanced graph. {error}")
        return []
    arcs = set(zip(tree.heads, range(1, len(tree) + 1), tree.deprels, strict=True))
    return [edge for edge in edges if edge not in arcs]


def differing_words(tree: Arcs, other: DependencyTree | None) -> set[int]:
    if other is None:
        return set()
    arcs = zip(tree.heads, tree.deprels, other.heads, other.deprels, strict=True)
    return {word for word, arc in enumerate(arcs, 1) if arc[:2] != arc[2:]}


def differing_nodes(tree: PhraseTree, other: PhraseTree | None) -> set[Node]:
    """The nodes that the other tree lacks, going by their labels, functions and words."""
    if other is None:
        return set()
    unused = Counter(
        (n.label, n.function, n.empty, bits) for n, bits in other.root.yields().items()
    )
    differing = set()
    for node, bits in tree.root.yields().items():
        unused[key := (node.label, node.function, node.empty, bits)] -= 1
        if unused[key] < 0:
            differing.add(node)
    return differing


def doubtful(tree: Sentence) -> dict[Any, float]:
    """The confidence of each doubtful phrase, or of each doubtful word by its number from 1."""
    parts = tree.phrases if isinstance(tree, PhraseTree) else range(1, len(tree) + 1)
    pairs = zip(parts, tree.confidence or (), strict=False)
    return {part: value for part, value in pairs if value < DOUBTFUL}


def heading(tree: Sentence, name: str) -> str:
    value = tree.sentence_confidence
    return name if value is None else f"{name}  (confidence {value:.4f})"


def leaves_in_order(tree: PhraseTree) -> list[Node]:
    leaves = [node for node in tree.root.postorder() if node.word is not None or node.empty]
    has_empty = any(leaf.empty for leaf in leaves)
    return leaves if has_empty else sorted(leaves, key=lambda leaf: leaf.word or 0)


def caption(node: Node) -> str:
    return f"{node.label}-{node.function}" if node.function else node.label
