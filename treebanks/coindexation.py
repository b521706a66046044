"""Turning the indices of a bracket file into links between nodes, and back.

A trace is read in either convention, and written in the first:

    (WHNP-1 …) … (NP (-NONE- *T*-1))      the Wall Street Journal's
    (WHNP-1 …) … (NP-1 (-NONE- *T*))      CRAFT's
"""

from collections import defaultdict
from collections.abc import Collection

from treebanks.phrase import Node

_NULL_OPERATORS = ("0", "*0*")


class Indices:
    """The indices seen while reading one tree. One that links nothing is dropped."""

    def __init__(self) -> None:
        self.labelled: dict[str, list[Node]] = defaultdict(list)
        self.traces: dict[str, list[Node]] = defaultdict(list)
        self.gapped: dict[str, list[Node]] = defaultdict(list)

    def link(self) -> bool:
        """Link the nodes, and say whether every index has become a link."""
        if not (self.labelled or self.traces or self.gapped):
            return True
        linked: set[Node | None] = set()
        explicit = {trace for traces in self.traces.values() for trace in traces}

        def bare_empty(node: Node) -> Node | None:
            only = node.children[0]
            return only if len(node.children) == 1 and only.empty and only not in explicit else None

        def rank(node: Node) -> int:
            """Of the nodes that share an index, the filler is the least like a trace."""
            empty = bare_empty(node)
            if empty is None or empty.empty in _NULL_OPERATORS:
                return 0
            return 1 if empty.empty == "*PRO*" else 2

        for index, nodes in self.labelled.items():
            filler = min(nodes, key=rank)
            others = [bare_empty(node) for node in nodes if node is not filler and rank(node)]
            for trace in filter(None, [*self.traces.get(index, ()), *others]):
                trace.filler = filler
                linked.update([filler, trace], (n for n in nodes if bare_empty(n) is trace))
        for index, nodes in self.gapped.items():
            model = min(self.labelled[index], key=rank) if index in self.labelled else nodes[0]
            for node in nodes:
                node.parallel = model
            linked.add(model)
        return explicit.union(*self.labelled.values()) <= linked


def suffixes(nodes: Collection[Node]) -> dict[Node, str]:
    """What to write after each label or empty element, given a tree's nodes in preorder.

    The indices are fresh, and count from 1.
    """
    linked = [node for node in nodes if node.filler or node.parallel]
    if not linked:
        return {}
    fillers = {node.filler for node in linked}
    fillers |= {n.parallel for n in linked if n.parallel and n.parallel.parallel is not n.parallel}
    numbers: dict[tuple[Node, bool], int] = {}

    def number(node: Node, among_equals: bool = False) -> int:
        return numbers.setdefault((node, among_equals), len(numbers) + 1)

    written: dict[Node, str] = defaultdict(str)
    for node in filter({*fillers, *linked}.__contains__, nodes):
        if node in fillers or node.filler:
            written[node] += f"-{number(node.filler or node)}"
        if model := node.parallel:
            written[node] += f"={number(model, model.parallel is model)}"
    return written
