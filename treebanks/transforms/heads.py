"""Marking the head child of each phrase, by a table of rules.

A rule is a line: `CATEGORIES DIRECTION PATTERN...`. The categories are joined by commas, and `*`
is all. A pattern is a child's category, `:` and a function, or `*`. With `left` or `right`, each
pattern in turn is sought from that side. With `left-any` or `right-any`, the first child from that
side that matches any pattern is taken. A phrase's rules are tried in the order of the file. If none
finds a child, the head is the outermost on the side of the last rule, punctuation aside.

A child without words, or lowered punctuation, is the head only if there is no other.
"""

from functools import lru_cache
from pathlib import Path

from treebanks import files
from treebanks.errors import Location, TreeshiftError
from treebanks.phrase import Node, PhraseTree
from treebanks.transforms.base import TRANSFORMS, Transform
from treebanks.transforms.punctuation import LOWERED, is_punctuation

_BUILT_IN = {path.stem: path for path in Path(__file__).with_name("head_rules").glob("*.rules")}
_DIRECTIONS = ("left", "right", "left-any", "right-any")


@lru_cache
def _built_in(name: str) -> list[str]:
    return _read_rules(str(_BUILT_IN[name]))


def load_rules(name: str) -> list[str]:
    """The rules of penn, negra, leftmost or rightmost, or of the file of that name."""
    if name in _BUILT_IN:
        return _built_in(name)
    if not Path(name).is_file():
        raise TreeshiftError(
            f"there are no head rules {name!r}",
            f"Choose from {', '.join(sorted(_BUILT_IN))}, or name a file.",
        )
    return _read_rules(name)


def _read_rules(path: str) -> list[str]:
    rules = []
    for number, line in enumerate(files.read_lines(path), 1):
        if (fields := line.split()) and not line.lstrip().startswith("#"):
            if len(fields) < 2 or fields[1] not in _DIRECTIONS:
                raise TreeshiftError(
                    "the line is not a head rule",
                    f"Write a category, one of {', '.join(_DIRECTIONS)}, and the children to seek.",
                    Location(path, number),
                )
            rules.append(" ".join(fields))
    return rules


@TRANSFORMS.register("heads")
class FindHeads(Transform):
    """Marks the head child of each phrase, by rules such as those of `load_rules`."""

    def __init__(self, *, rules: list[str]) -> None:
        self.rules = [rule.split() for rule in rules]
        self._by_category: dict[str, list[list[str]]] = {}

    def apply(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        bits = tree.root.yields()
        for node in bits:
            if node.children:
                worthy = [
                    c for c in node.children if bits[c] and not c.function.startswith(LOWERED)
                ]
                head = self._head(node.category, worthy or node.children, tree.words)
                for child in node.children:
                    child.is_head = child is head
        return tree

    def invert(self, tree: PhraseTree) -> PhraseTree:
        return tree

    def _head(self, category: str, children: list[Node], words: list[str]) -> Node:
        if len(children) == 1:
            return children[0]
        if category not in self._by_category:
            matching = [rule for rule in self.rules if {category, "*"} & set(rule[0].split(","))]
            self._by_category[category] = matching
        ordered = children
        for _, direction, *patterns in self._by_category[category]:
            ordered = children if direction.startswith("left") else children[::-1]
            names = [{child.category, f":{child.function or '--'}", "*"} for child in ordered]
            for sought in [patterns] if direction.endswith("any") else zip(patterns):
                for child, known_as in zip(ordered, names, strict=True):
                    if not known_as.isdisjoint(sought):
                        return child
        return next((child for child in ordered if not is_punctuation(child, words)), ordered[0])
