"""Trees as text. A `!` marks what differs from another tree over the same words.

An unsure part shows its confidence after a shade, which is darker for a lower confidence.
A `+` marks an edge that only the enhanced graph has, with its label and its head.
"""

import unicodedata
from typing import Any

from treebanks.coindexation import suffixes
from treebanks.dependency import Arcs, DependencyTree
from treebanks.drawing.layout import (
    DOUBTFUL,
    caption,
    differing_nodes,
    differing_words,
    doubtful,
    extra_edges,
    levels,
)
from treebanks.phrase import PhraseTree
from treebanks.sentence import Sentence

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_LINES = " ╵╷│╴╯╮┤╶╰╭├─┴┬┼"
_TIPS = {0: "●", None: "○"}
"""The tip of the line to the root, and to a word whose head is not known."""
_SHADES = "▓▒░"


def to_text(tree: Sentence, other: Any = None) -> str:
    """Draw a tree as text. Whatever differs from the tree `other` is marked with `!`."""
    if isinstance(tree, PhraseTree):
        lines = _phrases(tree, other)
    else:
        lines = _dependencies(tree, other) if isinstance(tree, Arcs) else [" ".join(tree.words)]
    return "\n".join(map(printable, lines))


def printable(line: str) -> str:
    """Replace control characters, so that a word cannot send commands to the terminal."""
    return "".join("\ufffd" if unicodedata.category(c) == "Cc" else c for c in line.rstrip())


def _marks(part: Any, wrong: set[Any], unsure: dict[Any, float]) -> str:
    marks = " !" * (part in wrong)
    if part in unsure:
        marks += f" {_SHADES[int(unsure[part] / DOUBTFUL * len(_SHADES))]} {unsure[part]:.2f}"
    return marks


def _dependencies(tree: Arcs, other: DependencyTree | None) -> list[str]:
    """One word a line, with the arcs to their left."""
    spans = [(head or word, word) for word, head in enumerate(tree.heads, 1)]
    # Two arcs that meet at a word would merge into one line, so they count as overlapping.
    heights = levels([(2 * min(s), 2 * max(s) + (s[0] != s[1])) for s in spans])
    wrong, unsure = differing_words(tree, other), doubtful(tree)
    width = 2 * max(heights, default=0)
    grid = [[0] * width for _ in tree.words]
    for (head, word), height in zip(spans, heights, strict=True):
        if head == word:
            continue
        column, (low, high) = width - 2 * height, sorted((head - 1, word - 1))
        for row in range(low, high + 1):
            grid[row][column] |= _UP * (row > low) | _DOWN * (row < high)
        for row in low, high:
            grid[row][column] |= _RIGHT
            grid[row][column + 1 :] = [cell | _LEFT | _RIGHT for cell in grid[row][column + 1 :]]
    sizes = [max(map(len, column), default=0) for column in (tree.words, tree.tags)]
    enhanced = [""] * len(tree)
    for head, word, label in extra_edges(tree):
        source = f" ← {tree.words[head - 1]} ({head})" if head else ""
        enhanced[word - 1] += f"  + {label}{source}"
    return [
        f"{''.join(_LINES[cell] for cell in row)}{_TIPS.get(tree.heads[index], '▶')} "
        f"{tree.words[index]:{sizes[0]}}  {tag:{sizes[1]}}  {tree.deprels[index]}"
        f"{_marks(index + 1, wrong, unsure)}{enhanced[index]}"
        for index, (row, tag) in enumerate(zip(grid, tree.tags, strict=True))
    ]


def _phrases(tree: PhraseTree, other: PhraseTree | None) -> list[str]:
    """One node a line. If branches cross, words have their positions."""
    indices, numbered = suffixes(list(tree.root.preorder())), tree.is_discontinuous()
    wrong, unsure = differing_nodes(tree, other), doubtful(tree)
    lines, agenda = [], [(tree.root, "", "")]
    while agenda:
        node, branch, indent = agenda.pop()
        text = caption(node)
        if node.word is not None:
            text += f" {f'{node.word}=' * numbered}{tree.words[node.word]}"
        elif node.empty:
            text += f" {node.empty}"
        lines.append(f"{branch}{text}{indices.get(node, '')}{_marks(node, wrong, unsure)}")
        for child in reversed(node.children):
            fork, bar = ("╰─ ", "   ") if child is node.children[-1] else ("├─ ", "│  ")
            agenda.append((child, indent + fork, indent + bar))
    return lines
