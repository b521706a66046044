"""Trees as SVG. The font is monospaced, so that the width of a text is known without a browser."""

import html
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from treebanks.dependency import Arcs, DependencyTree
from treebanks.drawing.layout import (
    caption,
    differing_nodes,
    differing_words,
    doubtful,
    extra_edges,
    leaves_in_order,
    levels,
)
from treebanks.enhanced import Edge
from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import BLANK, Sentence

INK, FAINT, WRONG, LINK = "#1f2933", "#6b7785", "#d1242f", "#0969da"
DOUBT = "#f5a300"
_LETTER, _GAP, _LEVEL = 8, 18, 30
_CONTROL = re.compile("[\x00-\x1f\ufffe\uffff]")


def _width(text: str) -> int:
    return _LETTER * sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)


class _Canvas:
    """The words stand at y = 0, and a tree grows upwards. Text is drawn over lines."""

    def __init__(self, columns: Sequence[Sequence[str]]) -> None:
        self.xs: list[float] = []
        self.width, self.top, self.bottom = _GAP // 2, -20.0, 28.0
        for texts in columns:
            width = max(map(_width, texts)) + _GAP
            self.xs.append(self.width + width / 2)
            self.width += width
        self.shades: list[str] = []
        self.lines: list[str] = []
        self.texts: list[str] = []

    def text(
        self, x: float, y: float, text: str, colour: str = INK, size: int = 13, more: str = ""
    ) -> None:
        self.top = min(self.top, y - 16)
        safe = html.escape(_CONTROL.sub("\ufffd", text))
        self.texts.append(
            f'<text x="{x:g}" y="{y:g}" fill="{colour}" font-size="{size}"{more}>{safe}</text>'
        )

    def path(self, route: str, colour: str, more: str = "") -> None:
        self.lines.append(f'<path d="{route}" stroke="{colour}"{more}/>')

    def shade(self, route: str, confidence: float) -> None:
        """Draw a band under a line. A lower confidence gives a darker band."""
        self.shades.append(
            f'<path d="{route}" stroke="{DOUBT}" stroke-width="7" '
            f'opacity="{1 - confidence:.2f}"><title>{confidence:.2f}</title></path>'
        )

    def link(self, source: float, target: float, y: float, depth: float) -> None:
        """A dashed line that dips below the words on its way to a node at (target, y)."""
        self.bottom = max(self.bottom, depth + 4)
        route = f"M{source:g} 8V{depth:g}H{target:g}V{y:g}"
        self.path(route, LINK, ' stroke-dasharray="4 3"')

    def finish(self) -> str:
        width, height = self.width + _GAP // 2, self.bottom - self.top
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height:g}" '
            f'viewBox="0 {self.top:g} {width} {height:g}" style="background:#fff">'
            f'<g fill="none" stroke-width="1.2">{"".join(self.shades + self.lines)}</g>'
            '<g text-anchor="middle" font-family="ui-monospace,Menlo,Consolas,monospace" '
            f'stroke="#fff" stroke-width="5" paint-order="stroke">{"".join(self.texts)}</g></svg>'
        )


def to_svg(tree: Sentence, other: Any = None) -> str:
    """Draw a tree as an SVG picture.

    `other` is a second tree over the same words, and whatever differs from it is red. Parts with a
    low confidence are shaded. Edges that only the enhanced graph has are blue, and hang below the
    words.
    """
    return _phrases(tree, other) if isinstance(tree, PhraseTree) else _dependencies(tree, other)


def _dependencies(tree: Sentence, other: DependencyTree | None) -> str:
    heads, labels = (tree.heads, tree.deprels) if isinstance(tree, Arcs) else ([], tree.tags)
    columns = list(map(list, zip(tree.words, tree.tags, labels, strict=True)))
    enhanced = extra_edges(tree)
    for edge in enhanced:
        columns[edge.dependent - 1].append(edge.label)
    canvas = _Canvas(columns)
    for x, form, tag in zip(canvas.xs, tree.words, tree.tags, strict=True):
        canvas.text(x, 0, form)
        canvas.text(x, 17, "" if tag == BLANK else tag, FAINT, 11)
    wrong = differing_words(tree, other) if isinstance(tree, Arcs) else set()
    unsure = doubtful(tree)
    heights = levels([(head or word, word) for word, head in enumerate(heads, 1)])
    for word, head in enumerate(heads, 1):
        colour, x = WRONG if word in wrong else INK, canvas.xs[word - 1]
        if head is None:
            canvas.text(x, -18, "" if labels[word - 1] == BLANK else labels[word - 1], colour, 11)
            continue
        y = -16 - (heights[word - 1] if head else max(heights) + 1) * (_LEVEL - 6)
        route, middle = _route(canvas, head, word, -16, y)
        arrow = f'<path d="{route}V-16m-3 -6l3 6l3 -6" stroke="{colour}" data-word="{word}"/>'
        canvas.lines.append(arrow)
        if word in unsure:
            canvas.shade(f"{route}V-16", unsure[word])
        canvas.text(middle, y + 3, labels[word - 1], colour, 11, f' data-word="{word}"')
    _enhanced_edges(canvas, enhanced)
    return canvas.finish()


def _enhanced_edges(canvas: _Canvas, edges: Sequence[Edge]) -> None:
    depths = levels([(head or word, word) for head, word, _ in edges])
    for (head, word, label), depth in zip(edges, depths, strict=True):
        y = 24 + (depth if head else max(depths) + 1) * (_LEVEL - 6)
        route, middle = _route(canvas, head, word, 24, y)
        canvas.path(f"{route}V24m-3 6l3 -6l3 6", LINK)
        canvas.text(middle, y + 3, label, LINK, 11)
        canvas.bottom = max(canvas.bottom, y + 10)


def _route(canvas: _Canvas, head: int, word: int, base: int, y: int) -> tuple[str, float]:
    """A path from the head at height `base` to the word's column at `y`, and its middle."""
    x = canvas.xs[word - 1]
    if not head:
        return f"M{x:g} {y}", x
    turn, bend = 6 if head < word else -6, 6 if y < base else -6
    start = canvas.xs[head - 1] + turn
    rise = f"M{start:g} {base}V{y + bend}q0 {-bend} {turn} {-bend}"
    return f"{rise}H{x - turn:g}q{turn} 0 {turn} {bend}", (start + x) / 2


def _phrases(tree: PhraseTree, other: PhraseTree | None) -> str:
    leaves, parents = leaves_in_order(tree), tree.root.parents()
    columns = []
    for leaf in leaves:
        texts, node = [leaf.empty or tree.words[leaf.word or 0], caption(leaf)], parents[leaf]
        while node is not tree.root and len(node.children) == 1:
            texts.append(caption(node))
            node = parents[node]
        columns.append(texts)
    canvas, wrong, unsure = _Canvas(columns), differing_nodes(tree, other), doubtful(tree)
    xs, ys = dict(zip(leaves, canvas.xs, strict=True)), dict.fromkeys(leaves, -20)
    bars: dict[int, list[tuple[float, float]]] = {}
    for node in tree.root.postorder():
        colour = WRONG if node in wrong else INK if node.children else FAINT
        if node is tree.root and len(node.children) < 2:
            continue
        if node.children:
            left, right = min(xs[c] for c in node.children), max(xs[c] for c in node.children)
            y = min(ys[child] for child in node.children) - _LEVEL
            # Phrases with crossing branches overlap, and must not share a height.
            while any(left <= b and a <= right for a, b in bars.get(y, ())):
                y -= _LEVEL
            bars.setdefault(y, []).append((left, right))
            xs[node], ys[node] = (left + right) / 2, y
            drops = "".join(f"M{xs[c]:g} {y + 10}V{ys[c] - 12}" for c in node.children)
            route = f"M{xs[node]:g} {y + 4}v6M{left:g} {y + 10}H{right:g}{drops}"
            canvas.path(route, colour)
            if node in unsure:
                canvas.shade(route, unsure[node])
        else:
            text = node.empty or tree.words[node.word or 0]
            canvas.text(xs[node], 0, text, LINK if node.empty else INK)
        canvas.text(xs[node], ys[node], caption(node), colour, 12 if node.children else 11)
    _links(canvas, xs, ys)
    return canvas.finish()


def _links(canvas: _Canvas, xs: dict[Node, float], ys: dict[Node, int]) -> None:
    """Draw a line from each trace to its filler, and from each node to its secondary parents."""
    traces = [node for node in xs if node.filler in xs]
    for number, trace in enumerate(traces):
        assert trace.filler is not None
        beside = xs[trace.filler] + _width(caption(trace.filler)) / 2 + 4
        canvas.link(xs[trace], beside, ys[trace.filler] - 4, 24 + 8 * (number % 4))
    for node in xs:
        for label, parent in (edge for edge in node.secondary if edge[1] in xs):
            route = f"M{xs[node]:g} {ys[node] - 12}L{xs[parent]:g} {ys[parent] + 10}"
            canvas.path(route, LINK, ' stroke-dasharray="2 3"')
            canvas.text((xs[node] + xs[parent]) / 2, (ys[node] + ys[parent]) / 2, label, LINK, 10)
