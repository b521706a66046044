"""Static oracles for shift-reduce, with and without SWAP: reduce whenever the tree allows.

The eager oracle (Maier 2015) swaps as soon as two items are out of the tree's order. The lazy one
(as Stanojević and Alhama 2017) first builds all that needs no swap, and so moves whole phrases.
"""

from collections.abc import Callable, Iterator

from oracles.base import register
from oracles.phrase.base import ScriptOracle, Step
from systems.phrase.base import top_node
from systems.phrase.shift_reduce import FINISH, REDUCE_LEFT, REDUCE_RIGHT, SHIFT, UNARY
from systems.phrase.shift_reduce_swap import SWAP
from treebanks.phrase import Node, PhraseTree


def reduction(parent: Node, top: Node) -> Step:
    """The step that builds a phrase, when its child `top` is on top of the stack."""
    head = parent.head_child
    labels = {"category": parent.label, "inner": head.function}
    labels["function"] = parent.children[-1 if head is parent.children[0] else 0].function
    binary = REDUCE_RIGHT if head is top else REDUCE_LEFT
    return UNARY if len(parent.children) == 1 else binary, 0, labels


class _Simulation:
    def __init__(self, tree: PhraseTree) -> None:
        self.top = top_node(tree)
        self.parents = self.top.parents()
        leaves = [node for node in self.top.postorder() if not node.children]
        self.buffer = sorted(leaves, key=lambda leaf: -(leaf.word or 0))
        self.stack: list[Node] = []

    def run(self, should_swap: Callable[["_Simulation"], bool]) -> Iterator[Step]:
        stack, buffer = self.stack, self.buffer
        while not stack or stack[-1] is not self.top:
            parent = self.parents[stack[-1]] if stack else None
            if parent and all(child in stack[-len(parent.children) :] for child in parent.children):
                yield reduction(parent, stack[-1])
                stack[-len(parent.children) :] = [parent]
            elif len(stack) > 1 and should_swap(self):
                buffer.append(stack.pop(-2))
                yield SWAP, 0, {}
            elif buffer:
                stack.append(buffer.pop())
                yield SHIFT, 0, {}
            else:
                return
        yield FINISH, 0, {"function": self.top.function}


@register("shift_reduce", "static")
class ShiftReduceOracle(ScriptOracle):
    def script(self, tree: PhraseTree) -> Iterator[Step]:
        return _Simulation(tree).run(lambda _: False)


@register("shift_reduce_swap", "eager")
class EagerOracle(ScriptOracle):
    def components(self, tree: PhraseTree) -> dict[Node, Node]:
        """A swap waits while the next item is in the same component as the top of the stack."""
        return {}

    def script(self, tree: PhraseTree) -> Iterator[Step]:
        # Children are ordered by their head words, because those are what SWAP compares.
        heads, component = tree.root.head_words(), self.components(tree)
        order: dict[Node, int] = {}
        agenda = [tree.root]
        while agenda:
            node = agenda.pop()
            order[node] = len(order)
            agenda += sorted(node.children, key=heads.__getitem__, reverse=True)

        def should_swap(now: _Simulation) -> bool:
            s1, s0 = now.stack[-2:]
            waits = now.buffer and component.get(now.buffer[-1], now.buffer[-1]) is component.get(
                s0, s0
            )
            return order[s0] < order[s1] and not waits

        return _Simulation(tree).run(should_swap)


@register("shift_reduce_swap", "static", "lazy")
class LazyOracle(EagerOracle):
    def components(self, tree: PhraseTree) -> dict[Node, Node]:
        """The largest phrase over each node that shift-reduce builds before it gets stuck."""
        simulation = _Simulation(tree)
        list(simulation.run(lambda _: False))
        return {node: top for top in simulation.stack for node in top.postorder()}
