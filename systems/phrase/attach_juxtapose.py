"""Attach-juxtapose (Yang and Deng 2020). Continuous trees, without heads, in exactly n steps.

The state is one tree over the words so far, and the stack is its rightmost chain of phrases, under
ROOT. Each action points at a target t in the chain, and adds the next word b:

ATTACH              [α]T ⇒ [α b]T
ATTACH+(P)          [α]T ⇒ [α [b]P]T
JUXTAPOSE(X)        t    ⇒ [t b]X
JUXTAPOSE+(X, P)    t    ⇒ [t [b]P]X

ROOT is the target of the first word alone. Unary chains are collapsed into one label.

`function` is that of the target's new child. If that is juxtaposed later, X takes its place and
its function, and it gets `inner`. `first` is the function of b in P.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from systems.base import IDLE, SYSTEMS, Action, Inventory, Kind
from systems.phrase.base import (
    CLASS,
    FIRST,
    HEADED,
    LAST,
    LAST_CHILD,
    STATUS,
    PhraseState,
    PhraseSystem,
    add_field,
    splice_roots,
    top_node,
)
from systems.tensors import BUCKETS, NONE, ROOT, bucket, columns, pick, put
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree
from treebanks.sentence import Sentence

ATTACH, ATTACH_PARENT, JUXTAPOSE, JUXTAPOSE_PARENT = range(1, 5)
DEPTHS = 12
"""Targets are told apart by their distance from the end of the chain, up to this."""


@SYSTEMS.register("attach_juxtapose")
class AttachJuxtapose(PhraseSystem[PhraseState]):
    projective = True
    left_to_right = True
    headed = False
    collapsed = True
    word_slots = 7
    max_pushes = 2, 0
    kinds = (
        Kind("IDLE"),
        Kind("ATTACH", ("function",), points=True, heads=False),
        Kind("ATTACH+", ("function", "parent", "first"), points=True, heads=False),
        Kind("JUXTAPOSE", ("category", "inner", "function"), points=True),
        Kind("JUXTAPOSE+", ("category", "inner", "function", "parent", "first"), points=True),
    )

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare_symbols(*[self.class_names] * 5)
        self.pointer_symbol_values = [range(DEPTHS), range(BUCKETS), *[self.class_names] * 3]
        self.pointer_symbol_sizes = tuple(map(len, self.pointer_symbol_values))

    @classmethod
    def survey(cls, trees: Sequence[PhraseTree]) -> Inventory:
        inventory = super().survey(trees)
        phrases = [n for tree in trees for n in top_node(tree).postorder() if n.children]
        firsts = {n.children[0].function for n in phrases if not n.children[0].children}
        add_field(inventory, "parent", inventory.labels["category"])
        add_field(inventory, "first", firsts or [""])
        return inventory

    def max_steps(self, length: int) -> int:
        return length

    def log_size(self, length: int) -> int:
        return length

    def extend(self, state: PhraseState) -> PhraseState:
        state.stack.push(torch.full_like(state.lengths, ROOT), ~state.done)
        return state

    def finished(self, state: PhraseState) -> Tensor:
        return state.buffer.size == 0

    def preconditions(self, state: PhraseState) -> list[Tensor]:
        chain, words_left = state.stack.contents(state.reach), state.buffer.size[:, None] > 0
        phrase = (chain > ROOT) & words_left
        start = (chain == ROOT) & (state.buffer.size == state.lengths)[:, None]
        return [phrase | (start & self.may_be_bare(state)[:, None]), phrase | start, phrase, phrase]

    def items(self, state: PhraseState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        target, idle = state.stack.at(position), kind == IDLE
        return target.masked_fill(idle, NONE), state.buffer.peek().masked_fill(idle, NONE)

    def effect(
        self, state: PhraseState, kind: Tensor, position: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The context says only whether the dependent is a leaf, since a target never is one."""
        bare = (kind == ATTACH) | (kind == JUXTAPOSE)
        return *self.items(state, kind, position), bare.long()

    def apply(self, state: PhraseState, action: Action) -> None:
        parent = action.labels[:, self.field["parent"]]
        phrase = pick(state.nodes, action.dependent)
        phrase[:, LAST_CHILD] = phrase[:, CLASS]
        phrase[:, CLASS], phrase[:, STATUS] = parent, HEADED
        put(state.nodes, action.dependent, phrase, where=(parent != NONE)[:, None])
        super().apply(state, action)

    def rearrange(self, state: PhraseState, action: Action) -> None:
        acts = action.kind != IDLE
        state.stack.size = torch.where(acts, action.position + 1, state.stack.size)
        state.stack.push(state.buffer.pop(acts), action.labels[:, self.field["parent"]] != NONE)

    def assemble(self, log: list[list[int]], sentence: Sentence) -> Node:
        words, root = self.leaves(log, sentence), Node(ROOT_LABEL)
        phrases, values = {ROOT: root}, self.inventory.labels
        for _, target, word, *numbers in log:
            chosen = zip(self.fields, numbers, strict=True)
            labels = {name: values[name][number] for name, number in chosen if number != NONE}
            node, child = phrases[target], words[word]
            if "parent" in labels:
                child.function = labels["first"]
                child = phrases[word] = Node(labels["parent"], [child])
            if "category" in labels:
                # The new phrase takes over the target's node, which is in the right place.
                node.children = [Node(node.label, node.children, function=labels["inner"])]
                node.label = labels["category"]
            child.function = labels["function"]
            node.children.append(child)
        splice_roots(root)
        return root

    def focus(self, state: PhraseState) -> Tensor:
        """The next two words and the last, and where the lowest three phrases start."""
        items = state.stack.top(3)
        last = self.describe_items(state, items[:, :1], (LAST,))
        before = (items[:, :1] - 1).clamp(min=NONE)
        starts = self.describe_items(state, items, (FIRST,))
        return torch.cat([state.buffer.top(2), last, starts, before], 1)

    def symbols(self, state: PhraseState) -> Tensor:
        items = state.stack.top(4)
        tag = self.describe_items(state, items[:, :1], (LAST_CHILD,))
        return torch.cat([tag, self.describe_items(state, items, (CLASS,))], 1)

    def pointer_view(self, state: PhraseState) -> tuple[Tensor, Tensor]:
        """A phrase's first word; its depth, width and class; and its neighbours in the chain."""
        chain = state.stack.contents(state.reach)
        classes = pick(state.nodes[:, :, CLASS], chain)
        beside = torch.nn.functional.pad(classes, (1, 1), value=NONE)
        depth = (state.stack.size[:, None] - 1 - columns(chain)).clamp(0, DEPTHS - 1)
        width = bucket(state.buffer.top(1) - chain)
        symbols = depth, width, classes, beside[:, :-2], beside[:, 2:]
        return chain, torch.stack(symbols, 2).flatten(1)
