"""Pseudo-projective parsing: Nivre and Nilsson (2005), with its three markings.

The shortest non-projective arc is lifted to its grandparent until none is left. Marks on the
labels say where a lifted word came from, and a breadth-first search puts it back:

    head        the lifted word is labelled `own↑head's`
    path        it is labelled `own↑`, and each arc that it was lifted over gets `↓`
    head_path   both

The marks are ambiguous now and then, so the inverse is close to exact but not exact.
"""

from bisect import insort

from treebanks.dependency import SUBLABEL, DependencyTree, dependents, nonprojective_words, top_down
from treebanks.errors import TreeshiftError
from treebanks.transforms.base import TRANSFORMS, Transform

MARKINGS = ("head", "path", "head_path")
UP, DOWN = "↑", "↓"


@TRANSFORMS.register("pseudo_projective")
class PseudoProjective(Transform):
    """Lifts crossing arcs until none is left, and records the lifts in the labels."""

    def __init__(self, *, marking: str = "head") -> None:
        self.marking = marking.replace("+", "_")
        if self.marking not in MARKINGS:
            raise TreeshiftError(
                f"there is no pseudo-projective marking {marking!r}",
                f"Choose from {', '.join(MARKINGS)}.",
            )

    def apply(self, tree: DependencyTree) -> DependencyTree:
        if any(UP in label or DOWN in label for label in tree.deprels):
            raise TreeshiftError(
                f"a label holds {UP} or {DOWN}, the marks of pseudo-projective parsing",
                "Rename the label, or choose a non-projective system.",
                tree.source,
            )
        heads = tree.heads.copy()
        passed = set()
        while crossing := nonprojective_words(heads):
            word = min(crossing, key=lambda each: abs(heads[each - 1] - each))
            passed.add(heads[word - 1])
            heads[word - 1] = heads[heads[word - 1] - 1]
        labels = tree.deprels.copy()
        for index, origin in enumerate(tree.heads):
            if heads[index] != origin:
                labels[index] += UP + ("" if self.marking == "path" else _name(tree, origin))
            if index + 1 in passed and self.marking != "head":
                labels[index] += DOWN
        return DependencyTree.over(tree, heads, labels)

    def invert(self, tree: DependencyTree) -> DependencyTree:
        marked = "".join(tree.deprels)
        if UP not in marked and DOWN not in marked:
            return tree
        lowering = _Lowering(tree)
        waiting = list(lowering.head_labels)
        if len(waiting) > 1:
            waiting = list(filter(lowering.head_labels.__contains__, top_down(lowering.children)))
        # A word's way down may run through another lifted word that must be put back first.
        while waiting:
            failed = [word for word in waiting if not lowering.lower(word, self.marking)]
            if failed == waiting:
                break
            waiting = failed
        if self.marking == "head_path":
            for word in waiting:
                lowering.lower(word, "head")
        return tree.unchecked(vars(tree) | {"heads": lowering.heads, "deprels": lowering.labels})


def _name(tree: DependencyTree, word: int) -> str:
    return tree.deprels[word - 1].partition(SUBLABEL)[0]


class _Lowering:
    """A marked tree whose lifted words are being put back."""

    def __init__(self, tree: DependencyTree) -> None:
        self.heads, self.labels = tree.heads.copy(), tree.deprels.copy()
        self.children = dependents(self.heads)
        self.on_path: set[int] = set()
        self.head_labels: dict[int, str] = {}
        """For each lifted word, the label of the head that it came from, if its mark has that."""
        for word, label in enumerate(tree.deprels, 1):
            if not label.isascii():  # The marks are not.
                self.labels[word - 1], lifted, wanted = label.removesuffix(DOWN).partition(UP)
                if lifted:
                    self.head_labels[word] = wanted
                if DOWN in label:
                    self.on_path.add(word)

    def lower(self, word: int, marking: str) -> bool:
        """Move the word to the head that its marks describe, if there is one."""
        if not (head := self._origin(word, marking)):
            return False
        self.children[self.heads[word - 1]].remove(word)
        self.heads[word - 1] = head
        insort(self.children[head], word)
        return True

    def _origin(self, word: int, marking: str) -> int | None:
        """The first word that fits, breadth first. The end of a path is preferred."""
        wanted, first = self.head_labels[word], None
        queue = self.children[self.heads[word - 1]].copy()
        for each in queue:
            # The search never enters the word's own subtree, which would make a cycle.
            if each == word or (marking != "head" and each not in self.on_path):
                continue
            if marking == "path" or self.labels[each - 1].partition(SUBLABEL)[0] == wanted:
                if marking == "head" or self.on_path.isdisjoint(self.children[each]):
                    return each
                first = first or each
            queue += self.children[each]
        return first
