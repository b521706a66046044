"""Head-outward binarization: the head takes its left siblings, nearest first, and then its right.

The nodes in between are labelled `@X`.
"""

from treebanks.phrase import Node, PhraseTree
from treebanks.transforms.base import TRANSFORMS, Transform

PARTIAL = "@"


@TRANSFORMS.register("binarize")
class Binarize(Transform):
    """Gives each phrase at most two children, by adding nodes around its head."""

    def apply(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        for node in tree.root.postorder():
            if len(node.children) > 2:
                index = node.children.index(head := node.head_child)
                *inner, last = *reversed(node.children[:index]), *node.children[index + 1 :]
                for sibling in inner:
                    head = Node(PARTIAL + node.label, [head, sibling], is_head=True)
                node.children = [head, last]
        tree.root.sort()
        return tree

    def invert(self, tree: PhraseTree) -> PhraseTree:
        """A partial node that is not its parent's head was never continued, and stays a phrase."""
        tree = tree.copy()
        for node in tree.root.postorder():
            children = []
            for child in node.children:
                partial = child.label.startswith(PARTIAL) and child.children
                if partial:
                    child.label = child.label.removeprefix(PARTIAL)
                ends_here = node is tree.root and child.label != node.label
                children += (
                    child.children if partial and child.is_head and not ends_here else [child]
                )
            node.children = children
        tree.root.sort()
        return tree
