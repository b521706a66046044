"""Transforms that take annotation away. It is then not predicted, so nothing comes back."""

from treebanks.phrase import PhraseTree
from treebanks.transforms.base import TRANSFORMS, Transform
from treebanks.transforms.punctuation import LOWERED


class Removal(Transform):
    def invert(self, tree: PhraseTree) -> PhraseTree:
        return tree


@TRANSFORMS.register("remove_traces")
class RemoveTraces(Removal):
    """Removes empty elements, the phrases that hold nothing else, and all coindexation."""

    def apply(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        for node in tree.root.postorder():
            node.children = [c for c in node.children if c.children or c.word is not None]
            node.parallel = None
        return tree


@TRANSFORMS.register("remove_functions")
class RemoveFunctions(Removal):
    """Removes function tags and edge labels, but not the mark of lowered punctuation."""

    def apply(self, tree: PhraseTree) -> PhraseTree:
        tree = tree.copy()
        for node in tree.root.postorder():
            node.function = LOWERED if node.function.startswith(LOWERED) else ""
        return tree
