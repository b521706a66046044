"""Collapsing each unary chain of phrases into one, whose label spells the chain out.

(SBAR-ADV (S-NOM (VP …)))   ⇄   (SBAR›S‹NOM›VP-ADV …)
"""

from treebanks.phrase import Node, PhraseTree
from treebanks.transforms.base import TRANSFORMS, Transform

OVER, FUNCTION = "›", "‹"


@TRANSFORMS.register("collapse_unaries")
class CollapseUnaries(Transform):
    """Merges each unary chain of phrases into one phrase."""

    def apply(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        for node in tree.root.postorder()[:-1]:
            if len(node.children) == 1 and (child := node.children[0]).children:
                highest, over, rest = child.label.partition(OVER)
                function = FUNCTION + child.function if child.function else ""
                node.label += OVER + highest + function + over + rest
                node.children = child.children
        return tree

    def invert(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        for node in tree.root.postorder():
            if node.children:
                node.label, *lower = node.label.split(OVER)
                for part in reversed(lower):
                    label, _, function = part.partition(FUNCTION)
                    node.children = [Node(label, node.children, function=function)]
        return tree
