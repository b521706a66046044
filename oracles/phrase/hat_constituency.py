"""The static oracle of the hat system for phrase structure. Fellow indices depend on its order:

1. The hat takes each of its complete children, the nearest first, the left one on a tie.
2. If it is then complete, it opens its parent if it is the head child, or goes to its parent if
   that is on the stack.
3. Otherwise, shift.
"""

from collections.abc import Iterator

from oracles.base import register
from oracles.phrase.base import ScriptOracle, Step
from systems.fellows import LEFT_FROM_HAT, LEFT_TO_HAT, RIGHT_FROM_HAT, RIGHT_TO_HAT
from systems.phrase.base import top_node
from systems.phrase.hat_constituency import COMPLETE, FINISH, FIRST_REDUCTION, SHIFT
from treebanks.phrase import Node, PhraseTree


@register("hat_constituency", "static")
class HatConstituencyOracle(ScriptOracle):
    def script(self, tree: PhraseTree) -> Iterator[Step]:
        top = top_node(tree)
        parents = top.parents()
        missing = {node: len(node.children) for node in top.postorder()}
        stack: list[Node] = []
        for leaf in sorted((n for n in missing if not n.children), key=lambda n: n.word or 0):
            yield SHIFT, 0, {}
            hat = len(stack)
            stack.append(leaf)
            while True:
                node, parent = stack[hat], parents.get(stack[hat])
                ready = [
                    index
                    for index, n in enumerate(stack)
                    if parents.get(n) is node and not missing[n]
                ]
                if ready:
                    taker, taken = hat, min((abs(index - hat), index) for index in ready)[1]
                    reduction, fellow = RIGHT_TO_HAT if taken < hat else LEFT_TO_HAT, taken
                elif missing[node] or parent is None:
                    break
                elif node is parent.head_child:
                    yield COMPLETE, 0, {"category": parent.label, "inner": node.function}
                    stack[hat] = parent
                    missing[parent] -= 1
                    continue
                elif parent in stack:
                    taker, taken = stack.index(parent), hat
                    reduction, fellow = LEFT_FROM_HAT if taker < hat else RIGHT_FROM_HAT, taker
                else:
                    break
                missing[stack[taker]] -= 1
                yield FIRST_REDUCTION + reduction, fellow, {"function": stack.pop(taken).function}
                hat = taker - (taken < taker)
        yield FINISH, 0, {"function": top.function}
