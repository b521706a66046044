"""Coindexation as annotation on labels (Kato and Matsubara 2016, section 4.2).

A trace is marked with its category and the side of its filler: L, R or A(ncestor). The filler is
marked with the type of the trace and the same two. For `*` and `*PRO*`, only the trace is marked,
with the side, and with OBJCTRL if its filler is not a subject.

    (WHNP-1 …) … (NP (-NONE- *T*-1))   ⇄   (WHNP·*T*-NP-L …) … (NP (-NONE-·NP-L *T*))

The inverse finds the fillers by rules alone, and removes the marks. Gapping indices are dropped.
"""

from collections.abc import Iterable

from treebanks.phrase import MARK, Node, PhraseTree
from treebanks.transforms.base import TRANSFORMS, Transform
from treebanks.transforms.resolution import CONTROL, OBJECT_CONTROL, Resolver, is_subject, trace_in


def has_chains(trees: Iterable[PhraseTree]) -> bool:
    """Whether a trace may be linked to another linked trace, as in the WSJ but not in CRAFT."""
    fillers = (node.filler for tree in trees for node in tree.root.postorder() if node.filler)
    return any((trace := trace_in(filler)) and trace.filler for filler in fillers)


@TRANSFORMS.register("annotate_traces")
class AnnotateTraces(Transform):
    """Replaces the coindexation of traces and fillers with marks on their labels."""

    def __init__(self, *, chains: bool = True) -> None:
        self.chains = chains

    def apply(self, tree: PhraseTree) -> PhraseTree:
        if not any(node.filler or node.parallel for node in tree.root.postorder()):
            return tree
        tree = tree.copy()
        resolver = Resolver(tree.root)
        traces = [(node, node.filler) for node in resolver.nodes if node.filler]
        for trace, filler in traces:
            side = resolver.side(trace, filler)
            if trace.empty in CONTROL:
                trace.label += MARK + self._control(resolver, trace, filler, side)
            else:
                note = f"{resolver.parents[trace].category}-{side}"
                trace.label += MARK + note
                if MARK not in filler.label:
                    filler.label += f"{MARK}{trace.empty}-{note}"
        for node in resolver.nodes:
            node.filler = node.parallel = None
        return tree

    def _control(self, resolver: Resolver, trace: Node, filler: Node, side: str) -> str:
        subject = resolver.subject(trace, "L")
        if not self.chains and subject and (link := trace_in(subject)) and link.filler is filler:
            return "L"
        return side if is_subject(filler) else f"{side}-{OBJECT_CONTROL}"

    def invert(self, tree: PhraseTree) -> PhraseTree:
        if not any(MARK in node.label for node in tree.root.postorder()):
            return tree
        tree = tree.copy()
        resolver = Resolver(tree.root)
        resolver.resolve()
        for node in resolver.nodes:
            if node.children or node.empty:
                node.label = node.category
            if not self.chains:
                node.filler = _end_of_chain(node)
        return tree


def _end_of_chain(trace: Node) -> Node | None:
    filler, seen = trace.filler, {trace}
    while filler and (link := trace_in(filler)) and link.filler and link not in seen:
        seen.add(link)
        filler = link.filler
    return filler
