"""Right-to-left parsing of dependencies, as left-to-right parsing of the reversed sentence."""

from dataclasses import replace
from typing import Any

from treebanks.dependency import DependencyTree
from treebanks.sentence import WORD_COLUMNS
from treebanks.transforms.base import TRANSFORMS, Transform


@TRANSFORMS.register("reverse")
class Reverse(Transform):
    """Reverses the words, so that the parser reads from right to left."""

    def prepare(self, sentence: Any) -> Any:
        columns = {name: getattr(sentence, name)[::-1] for name in ("words", *WORD_COLUMNS)}
        return replace(sentence, **columns)

    def apply(self, tree: DependencyTree) -> DependencyTree:
        heads = [head and len(tree) + 1 - head for head in reversed(tree.heads)]
        return DependencyTree.over(self.prepare(tree), heads, tree.deprels[::-1])

    def invert(self, tree: DependencyTree) -> DependencyTree:
        return self.apply(tree)
