"""The rules that link annotated traces to fillers (Kato and Matsubara 2016, section 4.3).

    * L            the nearest subject that c-commands it from the left
    * L-OBJCTRL    the nearest object that does so, or the noun phrase in such a PP
    * R            the nearest subject that c-commands it from the right
    *T* L          the nearest matching filler that c-commands it and is free
    *T* A          the nearest matching ancestor
    *ICH* L        the nearest free match to the left
    *ICH* R, *EXP* each filler takes the nearest free match to its left
    *RNR* R        the nearest matching filler to the right, shared with other traces

A filler is free until a trace takes it, and again in each later conjunct of a coordination (CRD).

The paper applies the rules during parsing. They are applied to the finished tree here, where
c-command is the same and CRD can be read off the tree instead of predicted. A parser may mark a
trace and forget its filler, so a trace with no match takes the nearest filler of its type, and
then the nearest phrase that looks like one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

from treebanks.phrase import MARK, Node

CONTROL = ("*", "*PRO*")
OBJECT_CONTROL = "OBJCTRL"
_CONJUNCTIONS = ("CC", "CONJP", ",", ":")
_ADJUNCT_TAGS = frozenset("ADV EXT LOC MNR PRP TMP VOC".split())


def mark_of(node: Node) -> str:
    return node.label.partition(MARK)[2]


def is_subject(node: Node) -> bool:
    return "SBJ" in node.function.split("-")


def trace_in(node: Node) -> Node | None:
    """The empty element that is all of a phrase."""
    return node.children[0] if len(node.children) == 1 and node.children[0].empty else None


def is_coordination(node: Node) -> bool:
    """CRD: two children of the phrase's own category, with a conjunction between them."""
    categories = [child.category for child in node.children]
    alike = [index for index, category in enumerate(categories) if category == node.category]
    return bool(alike) and any(each in _CONJUNCTIONS for each in categories[alike[0] : alike[-1]])


class Resolver:
    def __init__(self, root: Node) -> None:
        self.nodes = list(root.preorder())
        self.parents = {child: node for node in self.nodes for child in node.children}
        self.order = dict(zip(self.nodes, count()))
        self.taken_by: dict[Node, list[Node]] = defaultdict(list)

    def ancestors(self, node: Node) -> Iterator[Node]:
        while node in self.parents:
            node = self.parents[node]
            yield node

    def side(self, trace: Node, filler: Node) -> str:
        if filler in self.ancestors(trace):
            return "A"
        return "L" if self.order[filler] < self.order[trace] else "R"

    def commanders(self, node: Node, side: str) -> Iterator[Node]:
        """The phrases that c-command a node from one side, the nearest first."""
        for parent in self.ancestors(node):
            index = parent.children.index(node)
            siblings = (
                parent.children[:index][::-1] if side == "L" else parent.children[index + 1 :]
            )
            yield from (sibling for sibling in siblings if sibling.children)
            node = parent

    def subject(self, trace: Node, side: str) -> Node | None:
        found = self.commanders(trace, side)
        if any(node.function for node in self.nodes):
            return next(filter(is_subject, found), None)
        # A parser trained without function tags marks no subject.
        return next(
            (n for n in found if (n.category, self.parents[n].category) == ("NP", "S")), None
        )

    def resolve(self) -> None:
        traces = [node for node in self.nodes if node.empty and mark_of(node)]
        # Right-to-left for fillers on the right, so that each goes to the trace nearest to it.
        later = [trace for trace in traces if mark_of(trace).endswith("-R")]
        for trace in [*(each for each in traces if each not in later), *reversed(later)]:
            find = self._controller if trace.empty in CONTROL else self._filler
            if filler := find(trace):
                trace.filler = filler
                self.taken_by[filler].append(trace)

    def _controller(self, trace: Node) -> Node | None:
        side, _, by_object = mark_of(trace).partition("-")
        if by_object:
            for phrase in self.commanders(trace, side):
                options = phrase.children if phrase.category == "PP" else [phrase]
                is_argument = not is_subject(phrase) and _ADJUNCT_TAGS.isdisjoint(
                    phrase.function.split("-")
                )
                for option in options if is_argument else ():
                    if option.category in ("NP", "NML", "WHNP") and option.children:
                        return option
        return self.subject(trace, side)

    def _filler(self, trace: Node) -> Node | None:
        category, _, side = mark_of(trace).rpartition("-")
        near = list(self.ancestors(trace) if side == "A" else self.commanders(trace, side))
        candidates = near + [n for n in self._beside(trace, side) if mark_of(n)]
        free = [each for each in candidates if self._is_free(each, trace)]
        wanted = f"{trace.empty}-{mark_of(trace)}"

        def looks_right(node: Node) -> bool:
            if trace.empty == "*T*" and side == "L":
                return node.category.startswith("WH") or "TPC" in node.function
            return node.category == category and node is not self.parents[trace]

        searches: tuple[Iterable[Node], ...] = (
            (each for each in free if mark_of(each) == wanted),
            (each for each in candidates if mark_of(each) == wanted),
            (each for each in free if mark_of(each).startswith(f"{trace.empty}-")),
            filter(looks_right, free),
            filter(looks_right, self._beside(trace, side)),
        )
        return next((found for search in searches for found in search), None)

    def _beside(self, trace: Node, side: str) -> list[Node]:
        """All phrases wholly on one side, the nearest first."""
        index, above = self.order[trace], set(self.ancestors(trace))
        nodes = {"L": self.nodes[:index][::-1], "R": self.nodes[index:]}.get(side, [])
        return [node for node in nodes if node.children and node not in above]

    def _is_free(self, filler: Node, trace: Node) -> bool:
        if trace.empty == "*RNR*":
            return True
        above = set(self.ancestors(trace))
        return all(
            is_coordination(next(node for node in self.ancestors(other) if node in above))
            for other in self.taken_by.get(filler, ())
            if other.empty == trace.empty
        )
