"""Lowering the punctuation that NEGRA-style treebanks hang from the root.

Left there, a comma makes a gap in every phrase around it. It is moved to the lowest phrase that has
the words on both its sides, and its function gets a mark by which the inverse moves it back.
"""

import bisect

from treebanks.phrase import Node, PhraseTree
from treebanks.sentence import only_punctuation
from treebanks.transforms.base import TRANSFORMS, Transform

LOWERED = "^"
_TAGS = frozenset(["$,", "$.", "$(", "$[", "let", "LET", "punct", "PUNCT"])


def is_punctuation(node: Node, words: list[str]) -> bool:
    if node.word is None:
        return False
    return node.label in _TAGS or only_punctuation(words[node.word])


@TRANSFORMS.register("lower_punctuation")
class LowerPunctuation(Transform):
    """Moves punctuation from the root into the phrases around it."""

    def apply(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        root = tree.root
        loose = [child for child in root.children if is_punctuation(child, tree.words)]
        root.children = [child for child in root.children if child not in loose]
        bits = root.yields()
        others = [word for word in range(len(tree)) if bits[root] >> word & 1]
        only = root.children[0] if len(root.children) == 1 and root.children[0].children else root
        for leaf in loose:
            index = bisect.bisect(others, leaf.word or 0)
            parent = only
            if 0 < index < len(others):
                sides = 1 << others[index - 1] | 1 << others[index]
                parent = next(node for node, below in bits.items() if below & sides == sides)
            parent.children.append(leaf)
            if parent is not root:
                leaf.function = LOWERED + leaf.function
        root.sort()
        return tree

    def invert(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        for node in tree.root.postorder():
            if not node.children:
                continue
            marked = [child for child in node.children if child.function.startswith(LOWERED)]
            for child in marked:
                child.function = child.function.removeprefix(LOWERED)
                if child.word is not None and len(node.children) > 1:
                    node.children.remove(child)
                    tree.root.children.append(child)
        tree.root.sort()
        return tree
