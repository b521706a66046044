"""Top-down parsing (Dyer et al. 2016). Continuous trees, without heads.

NT(X)    (σ,           β)   ⇒ (σ|[X,         β)   if β is not empty
SHIFT    (σ|[X α,      b|β) ⇒ (σ|[X α b,     β)
REDUCE   (σ|[Y γ|[X α, β)   ⇒ (σ|[Y γ [X α], β)   if α is not empty

The outermost phrase is reduced last, when β is empty. The paper leaves an open phrase's children on
the stack until REDUCE. Here they join it at once, so the stack holds only open phrases. These have
no child to be named after, and are the items from n + 1 on.

A tree with p phrases takes n + 2p steps. No more phrases start at one word than in the training
data, and p is at most 3n, plus whatever the training data needed beyond that.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from systems.base import SYSTEMS, Action, Inventory, Kind
from systems.phrase.base import (
    CLASS,
    FIRST,
    LAST,
    LAST_CHILD,
    PhraseState,
    PhraseSystem,
    add_functions,
    top_node,
)
from systems.tensors import BUCKETS, NONE, ROOT, bucket, by_kind, pick, put
from treebanks.phrase import PhraseTree

NT, SHIFT, REDUCE = range(1, 4)
PHRASES_PER_WORD = 3


@dataclass
class TopDownState(PhraseState):
    phrases: Tensor
    """[B] phrases opened so far."""
    run: Tensor
    """[B] phrases opened since the last word."""
    child: Tensor
    """[B] the item that was last given a parent."""
    chain: Tensor
    """[B, longest unary chain] the classes of the closed phrases that span all that s0 has so far,
    the outermost first, or `NONE`."""


@SYSTEMS.register("top_down")
class TopDown(PhraseSystem[TopDownState]):
    projective = True
    left_to_right = True
    headed = False
    nests = True
    word_slots = 8
    max_pushes = 1, 0
    kinds = (
        Kind("IDLE"),
        Kind("NT", ("category",)),
        Kind("SHIFT", ("function",), heads=False),
        Kind("REDUCE", ("function",), heads=False),
    )

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.declare_symbols(*[self.class_names] * 8, range(BUCKETS))

    @classmethod
    def survey(cls, trees: Sequence[PhraseTree]) -> Inventory:
        inventory = super().survey(trees)
        del inventory.labels["inner"], inventory.allowed["inner"]
        add_functions(inventory, "function", [n for t in trees for n in top_node(t).postorder()])
        longest_run, extra = 1, 0
        for tree in trees:
            spans = [bits for node, bits in top_node(tree).yields().items() if node.children]
            starting = Counter(bits & -bits for bits in spans)
            longest_run = max([longest_run, *starting.values()])
            extra = max(extra, len(spans) - PHRASES_PER_WORD * len(tree))
        inventory.limits |= {"run": longest_run, "extra_phrases": extra}
        return inventory

    def max_phrases(self, length: int) -> int:
        return PHRASES_PER_WORD * length + self.inventory.limits["extra_phrases"]

    def max_item(self, length: int) -> int:
        return length + self.max_phrases(length)

    def max_steps(self, length: int) -> int:
        return length + 2 * self.max_phrases(length)

    def log_size(self, length: int) -> int:
        return self.max_steps(length)

    def extend(self, state: PhraseState) -> TopDownState:
        zeros = torch.zeros_like(state.lengths)
        chain = zeros.new_full((len(zeros), self.max_unary), NONE)
        return TopDownState(
            **vars(state), phrases=zeros, run=zeros.clone(), child=zeros + NONE, chain=chain
        )

    def preconditions(self, state: TopDownState) -> list[Tensor]:
        size, words_left = state.stack.size, state.buffer.size > 0
        paid_for = state.phrases < PHRASES_PER_WORD * state.lengths + self.max_phrases(0)
        return [
            words_left & paid_for & (state.run < self.inventory.limits["run"]),
            words_left & ((size > 0) | self.may_be_bare(state)),
            (state.run == 0) & ((size > 1) | ((size == 1) & ~words_left)),
        ]

    def items(self, state: TopDownState, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        s0, s1 = state.stack.top(2).clamp(min=ROOT).unbind(1)
        head = by_kind(kind, {NT: state.lengths + state.phrases + 1, SHIFT: s0, REDUCE: s1})
        return head, by_kind(kind, {SHIFT: state.buffer.peek(), REDUCE: s0})

    def rearrange(self, state: TopDownState, action: Action) -> None:
        opens, shift, reduce = (action.kind == kind for kind in (NT, SHIFT, REDUCE))
        first = state.nodes[:, :, FIRST]
        put(first, action.head, state.buffer.peek(), where=opens)
        only_child = reduce & (pick(first, action.head) == pick(first, action.dependent))
        closed = pick(state.nodes[:, :, CLASS], action.dependent)
        longer = torch.cat([closed[:, None], state.chain[:, :-1]], 1)
        state.chain = torch.where(only_child[:, None], longer, NONE)
        state.buffer.drop(shift)
        state.stack.drop(reduce)
        state.stack.push(action.head, opens)
        state.phrases += opens
        state.run = (state.run + 1) * opens
        state.child = torch.where(opens, state.child, action.dependent)

    def focus(self, state: TopDownState) -> Tensor:
        """The starts of three open phrases, the latest child's ends, and the words around."""
        starts = self.describe_items(state, state.stack.top(3), (FIRST,))
        child = self.describe_items(state, state.child[:, None], (FIRST, LAST))
        before = (starts[:, :1] - 1).clamp(min=NONE)
        return torch.cat([starts, before, child, state.buffer.top(2)], 1)

    def symbols(self, state: TopDownState) -> Tensor:
        classes = self.describe_items(state, state.stack.top(4), (CLASS, LAST_CHILD))
        return torch.cat([classes, bucket(state.run)[:, None]], 1)

    def item_names(self, state: TopDownState, words: Sequence[str]) -> dict[int, str]:
        names = super().item_names(state, words)
        return {item: name[:-1] if item > len(words) else name for item, name in names.items()}
