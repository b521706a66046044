"""Pseudo-projective parsing: Nivre and Nilsson (2005), with its three markings.

The shortest non-projective arc is lifted to its grandparent until none is left. Marks on the
labels say where a lifted word came from, and a breadth-first search puts it back:

    head        the lifted word is labelled `own↑head's`
    path        it is labelled `own↑`, and each arc that it was lifted over gets `↓`
    head_path   both

The marks are ambiguous now and then, so the inverse is close to exact but not exact.
"""

from collections import deque
from collections.abc import Callable, Iterator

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
        waiting = [word for word in top_down(lowering.children) if UP in tree.deprels[word - 1]]
        # A word's way down may run through another lifted word that must be put back first.
        while waiting:
            failed = [word for word in waiting if not lowering.lower(word, self.marking)]
            if failed == waiting:
                break
            waiting = failed
        if self.marking == "head_path":
            for word in waiting:
                lowering.lower(word, "head")
        return DependencyTree.over(tree, lowering.heads, lowering.labels)


def _name(tree: DependencyTree, word: int) -> str:
    return tree.deprels[word - 1].partition(SUBLABEL)[0]


class _Lowering:
    """A marked tree whose lifted words are being put back."""

    def __init__(self, tree: DependencyTree) -> None:
        self.heads = tree.heads.copy()
        self.children = dependents(self.heads)
        self.on_path = {word for word, label in enumerate(tree.deprels, 1) if DOWN in label}
        parts = [label.removesuffix(DOWN).partition(UP) for label in tree.deprels]
        self.labels = [own for own, _, _ in parts]
        self.names = [label.partition(SUBLABEL)[0] for label in self.labels]
        self.head_labels = [wanted for _, _, wanted in parts]

    def lower(self, word: int, marking: str) -> bool:
        """Move the word to the head that its marks describe, if there is one."""
        # The search never enters the word's own subtree, which would make a cycle.
        candidates = self._below(
            self.heads[word - 1],
            lambda each: each != word and (marking == "head" or each in self.on_path),
        )
        if marking != "path":
            wanted = self.head_labels[word - 1]
            candidates = (each for each in candidates if self.names[each - 1] == wanted)
        if marking != "head":  # The end of a path comes first.
            by_ends = sorted(
                candidates, key=lambda c: not self.on_path.isdisjoint(self.children[c])
            )
            candidates = iter(by_ends)
        if not (head := next(candidates, None)):
            return False
        self.children[self.heads[word - 1]].remove(word)
        self.heads[word - 1] = head
        self.children[head] = sorted([*self.children[head], word])
        return True

    def _below(self, top: int, enter: Callable[[int], bool]) -> Iterator[int]:
        """Breadth first, and only as far as is asked for: a long sentence has many lifted words."""
        queue = deque([top])
        while queue:
            entered = list(filter(enter, self.children[queue.popleft()]))
            yield from entered
            queue.extend(entered)
