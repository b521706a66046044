"""What all phrase-structure systems share: building nodes, and reading off the tree.

An action may *open* a phrase over its head item, which from then on stands for that phrase, and it
may have the head item *take* its dependent as a child. A child's function is chosen when it gets
its parent: `inner` for the one that a phrase is opened over, `function` for one that is taken.
ROOT takes the topmost node, in most systems by a last action FINISH.
"""

import re
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

import torch
from torch import Tensor

from systems.base import IDLE, Action, Inventory, State, System
from systems.tensors import NONE, ROOT, Stack, constant, count, padded, pick, put, to_device
from treebanks.errors import TreeshiftError
from treebanks.phrase import MARK, ROOT_LABEL, Node, PhraseTree
from treebanks.sentence import BLANK, Sentence

# The columns of `PhraseState.nodes`.
CLASS = 0
"""For `describe_items`: a phrase's category, or a word's tag."""
STATUS = 1
"""`LEAF` for a word or an empty element. A phrase is `HEADLESS` until it has its head child."""
FIRST = 2
"""For `describe_items`: the item's first word."""
LAST = 3
"""For `describe_items`: the item's last word."""
HEAD = 4
"""For `describe_items`: the item's head word."""
LAST_CHILD = 5
"""The class of the child that was taken last."""
UNARY = 6
"""How many phrases have been opened over the item since it last took a child."""
LEAF, HEADLESS, HEADED = range(3)
# The columns of `PhraseState.log`, which are followed by the labels.
LOG_KIND, LOG_HEAD, LOG_DEPENDENT, LOG_LABELS = range(4)
MAX_UNARY = 100


@dataclass
class PhraseState(State):
    """The configuration of a phrase parser: a stack, a buffer and the nodes built so far."""

    nodes: Tensor
    """[B, items, 7] what is known of each item's node, such as its `CLASS` and its `HEAD`."""
    log: Tensor
    """[B, capacity, 3 + F] the actions that built something."""
    logged: Tensor
    """[B] the number of actions in `log`."""
    steps: Tensor
    """[B] the number of actions taken."""
    done: Tensor
    """[B] whether `ROOT` has taken the topmost node."""

    def brief(self, rows: Tensor) -> Self:
        return self.without_tree().select(rows)

    def without_tree(self) -> Self:
        return replace(self, log=self.log[:, :0])


P = TypeVar("P", bound=PhraseState)


def top_node(tree: PhraseTree) -> Node:
    """The node that FINISH takes: the virtual root itself if it has several children."""
    return tree.root.children[0] if len(tree.root.children) == 1 else tree.root


class PhraseSystem(System[P]):
    """A system that builds phrase trees.

    The *class* of an item is its category if it is a phrase, and its tag if it is a word. The
    categories are numbered before the tags.
    """

    tree_type = PhraseTree
    headed: ClassVar[bool] = True
    """Whether it learns which child is a phrase's head."""
    binarized: ClassVar[bool] = False
    """Whether its training trees must be binarized."""
    collapsed: ClassVar[bool] = False
    """Whether the unary chains of its training trees must be collapsed."""
    left_to_right: ClassVar[bool] = False
    """Whether a phrase gets its children in their order."""
    nests: ClassVar[bool] = False
    """Whether each phrase on the stack is sure to become a child of the one below it."""
    has_empty_elements: ClassVar[bool] = False
    """Whether it inserts empty elements. If not, they are removed from its training trees."""

    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self.categories = len(inventory.labels["category"])
        self.class_names = [("category", name) for name in inventory.labels["category"]]
        self.class_names += [("tag", name) for name in inventory.tags]
        self.classes = len(self.class_names)
        self.max_unary = inventory.limits["unary"]
        self.has_bare_words = bool(inventory.limits["negra"] or inventory.limits.get("bare_words"))
        self.field = {name: number for number, name in enumerate(self.fields)}

    def declare_symbols(self, *values: Sequence[Hashable]) -> None:
        """Declare the categorical features of `symbols`, each by the list of its values' names.

        Fine-tuning needs the names, since a new category changes the numbers of all tags.
        """
        self.symbol_values, self.symbol_sizes = list(values), tuple(map(len, values))

    @classmethod
    def survey(cls, trees: Sequence[PhraseTree]) -> Inventory:
        """Collect the categories, functions, tags and limits of the training trees.

        The legal functions depend on a context from 0 to 3. The context counts 2 if the head item
        is a leaf, plus 1 if the dependent is a leaf.
        """
        nodes = [node for tree in trees for node in top_node(tree).postorder()]
        inventory = Inventory({}, {}, tags=sorted({n.label for n in nodes if n.word is not None}))
        add_field(inventory, "category", {n.label for n in nodes if n.children} or {ROOT_LABEL})
        inner = {cls.opened_over(node) for node in nodes if node.children}
        add_functions(inventory, "inner", inner)
        add_functions(inventory, "function", (node for node in nodes if node not in inner))
        inventory.limits["unary"] = max([1, *map(cls._longest_chain, trees)])
        inventory.limits["negra"] = any(tree.scheme == "negra" for tree in trees)
        if any(not top_node(tree).children for tree in trees):
            inventory.limits["bare_words"] = True
        return inventory

    @classmethod
    def _longest_chain(cls, tree: PhraseTree) -> int:
        """The most phrases that are opened in a row over one item of the tree."""
        chains: dict[Node, int] = {}
        for node in top_node(tree).postorder():
            below = cls.opened_over(node) if node.children else None
            chains[node] = 1 + chains[below] * (len(below.children) == 1) if below else 0
        if (longest := max(chains.values())) > MAX_UNARY:
            raise TreeshiftError(
                f"the tree has a unary chain of {longest:,} phrases, and the limit is {MAX_UNARY}",
                "Shorten the chain, or remove the tree.",
                tree.source,
            )
        return longest

    @classmethod
    def opened_over(cls, node: Node) -> Node:
        """The child that a phrase is built on."""
        return node.children[0] if cls.left_to_right else node.head_child

    def initial(self, sentences: Sequence[Sentence], device: torch.device | str = "cpu") -> P:
        longest = max(map(len, sentences))
        lengths = to_device(list(map(len, sentences)), device)
        items = self.max_item(longest) + 2
        numbers = {tag: number for number, tag in enumerate(self.inventory.tags, self.categories)}
        tags = [[NONE, *(numbers.get(tag, NONE) for tag in each.xpos)] for each in sentences]
        nodes = lengths.new_full((len(sentences), items, UNARY + 1), NONE)
        nodes[:, :, CLASS] = padded(tags, items, device)
        nodes[:, 1:-1, STATUS], nodes[:, 1:-1, UNARY] = LEAF, 0
        ids = count(items, lengths.device)[1:]
        nodes[:, 1:, FIRST : HEAD + 1] = torch.where(ids <= lengths[:, None], ids, NONE)[:, :, None]
        log_shape = len(sentences), self.log_size(longest) + 1, 3 + len(self.fields)
        state = PhraseState(
            lengths,
            Stack.empty(lengths, items),
            Stack.of_words(lengths, longest),
            reach=items,
            nodes=nodes,
            log=lengths.new_zeros(log_shape, dtype=torch.int32),
            logged=torch.zeros_like(lengths),
            steps=torch.zeros_like(lengths),
            done=lengths < 0,
        )
        return self.extend(state)

    def extend(self, state: PhraseState) -> P:
        """Add the system's own tensors to an initial state."""
        return state  # type: ignore[return-value]

    def log_size(self, length: int) -> int:
        """The most actions that can build something in a sentence of this many words."""
        return length + (2 * length - 1) * self.max_unary

    @abstractmethod
    def items(self, state: P, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor]:
        """The head item and the dependent of a move, each `NONE` if it has none."""

    @abstractmethod
    def rearrange(self, state: P, action: Action) -> None:
        """What an action does to the stack and the buffer. Its node has been built."""

    def effect(self, state: P, kind: Tensor, position: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        head, dependent = self.items(state, kind, position)
        status = state.nodes[:, :, STATUS]
        return head, dependent, 2 * (pick(status, head) == LEAF) + (pick(status, dependent) == LEAF)

    def apply(self, state: P, action: Action) -> None:
        self._build(state, action)
        if state.log.shape[1]:
            entry = torch.stack([action.kind, action.head, action.dependent], 1)
            put(state.log, state.logged, torch.cat([entry, action.labels], 1).int())
        state.logged += action.head != NONE
        state.steps += action.kind != IDLE
        state.done |= action.head == ROOT
        self.rearrange(state, action)

    def _build(self, state: P, action: Action) -> None:
        flags = tuple((kind.opens, kind.heads) for kind in self.kinds)
        opens, heads = constant(flags, action.kind.device)[action.kind].unbind(1)
        takes = action.dependent != NONE
        old, child = pick(state.nodes, action.head), pick(state.nodes, action.dependent)
        new = old.clone()
        new[:, CLASS] = torch.where(opens, action.labels[:, self.field["category"]], old[:, CLASS])
        kept = torch.where(opens, HEADLESS, old[:, STATUS])
        new[:, STATUS] = torch.where(heads, HEADED, kept)
        new[:, HEAD] = torch.where(
            opens,
            torch.where(heads, old[:, HEAD], NONE),
            torch.where(heads, child[:, HEAD], old[:, HEAD]),
        )
        earlier = (old[:, FIRST] == NONE) | (
            (child[:, FIRST] != NONE) & (child[:, FIRST] < old[:, FIRST])
        )
        new[:, FIRST] = torch.where(earlier, child[:, FIRST], old[:, FIRST])
        new[:, LAST] = torch.maximum(old[:, LAST], child[:, LAST])
        new[:, LAST_CHILD] = torch.where(takes, child[:, CLASS], old[:, CLASS])
        new[:, UNARY] = torch.where(takes, 0, old[:, UNARY] + 1)
        put(state.nodes, action.head, new, where=(opens | takes)[:, None])

    def finished(self, state: P) -> Tensor:
        return state.done.clone()

    def may_open(self, state: P, item: Tensor) -> Tensor:
        """Whether the item exists, and one more phrase over it keeps its unary chain in bounds."""
        return (item != NONE) & (pick(state.nodes[:, :, UNARY], item) < self.max_unary)

    def is_phrase(self, state: P, item: Tensor) -> Tensor:
        """Whether the item exists, and is neither a word nor an empty element."""
        return pick(state.nodes[:, :, STATUS], item) > LEAF

    def may_finish(self, state: P) -> Tensor:
        """Whether FINISH is legal: the buffer is empty, and the stack holds one finished phrase.

        A bare word will also do if the training data has such trees.
        """
        status = pick(state.nodes[:, :, STATUS], state.stack.peek())
        whole = status != HEADLESS if self.has_bare_words else status == HEADED
        return (state.stack.size == 1) & (state.buffer.size == 0) & whole

    def may_be_bare(self, state: P) -> Tensor:
        """Whether the tree may be one word without a phrase."""
        return (state.lengths == 1) & self.has_bare_words

    def describe(self, kind: int, position: int, labels: Sequence[int]) -> str:
        return re.sub(f"-?{MARK}", "-", super().describe(kind, position, labels))

    def item_names(self, state: P, words: Sequence[str]) -> dict[int, str]:
        names = super().item_names(state, words)
        for item, (number, status) in enumerate(state.nodes[0, :, [CLASS, STATUS]].tolist()):
            if number != NONE and item != ROOT and (status != LEAF or item > len(words)):
                names[item] = f"[{self.class_names[number][1]}]"
        return names

    def leaves(self, log: list[list[int]], sentence: Sentence) -> dict[int, Node]:
        """The node of each item that is a word or an empty element."""
        return {word + 1: Node(tag, [], word) for word, tag in enumerate(sentence.xpos)}

    def trees(self, state: P, sentences: Sequence[Sentence]) -> list[PhraseTree]:
        sizes = state.logged.tolist()
        logs = state.log[:, : max(sizes)].cpu().numpy()
        return [
            self._tree(log[:n].tolist(), each)
            for log, n, each in zip(logs, sizes, sentences, strict=True)
        ]

    def partial_tree(self, state: P, prefix: Sentence) -> PhraseTree:
        log = state.log[0, : int(state.logged)].tolist()
        attached = {NONE, ROOT, *(entry[LOG_DEPENDENT] for entry in log)}
        swapped = [item for item in state.buffer.contents()[0].tolist() if item <= len(prefix)]
        items = [*state.stack.contents()[0].tolist(), *swapped]
        loose = [item for item in items if item not in attached]
        parents = [ROOT, *loose] if self.nests else [ROOT] * len(loose)
        labels = [NONE] * len(self.fields)
        log += ([IDLE, *arc, *labels] for arc in zip(parents, loose, strict=False))
        # The system's own items are numbered after all words, also those that are not read yet.
        rest = [BLANK] * (int(state.lengths) - len(prefix))
        whole = Sentence(prefix.words + rest, xpos=prefix.xpos + rest)
        tree = self._tree(log, whole)
        return PhraseTree.over(prefix, tree.root, scheme=tree.scheme)

    def _tree(self, log: list[list[int]], sentence: Sentence) -> PhraseTree:
        root = self.assemble(log, sentence)
        if not self.left_to_right:
            root.sort()
        scheme = "negra" if self.inventory.limits["negra"] else "penn"
        return PhraseTree.over(sentence, root, scheme=scheme)

    def assemble(self, log: list[list[int]], sentence: Sentence) -> Node:
        """Build the tree that one row's log describes, and return its virtual root."""
        nodes, labels = self.leaves(log, sentence), self.inventory.labels
        nodes[ROOT] = Node(ROOT_LABEL)
        column = {name: LOG_LABELS + number for name, number in self.field.items()}
        category, function, categories = column["category"], column["function"], labels["category"]
        marks_head = [self.headed and kind.heads for kind in self.kinds]
        functions = [*labels["function"], ""]  # `NONE` is for the loose parts of a partial tree.
        has_roots = False
        for entry in log:
            head, heads = entry[LOG_HEAD], marks_head[entry[LOG_KIND]]
            if opens := entry[category] != NONE:
                if first := nodes.get(head):
                    first.function, first.is_head = labels["inner"][entry[column["inner"]]], heads
                nodes[head] = phrase = Node(categories[entry[category]], [first] if first else [])
                has_roots = has_roots or phrase.label == ROOT_LABEL
            if entry[LOG_DEPENDENT] != NONE:
                child = nodes[entry[LOG_DEPENDENT]]
                child.function, child.is_head = functions[entry[function]], heads and not opens
                nodes[head].children.append(child)
        if has_roots:
            splice_roots(nodes[ROOT])
        return nodes[ROOT]

    def describe_items(self, state: P, items: Tensor, columns: Sequence[int]) -> Tensor:
        """Look up facts such as `CLASS` for items [B, K], which gives [B, K * len(columns)]."""
        return pick(state.nodes, items)[:, :, constant(tuple(columns), items.device)].flatten(1)


def splice_roots(root: Node) -> None:
    """Replace each phrase that was built as a virtual root by its children."""
    for node in root.postorder():
        parts = (c.children if c.label == ROOT_LABEL else [c] for c in node.children)
        node.children = [child for part in parts for child in part]


def add_functions(inventory: Inventory, name: str, nodes: Iterable[Node]) -> None:
    """Add the field `inner` or `function`. Leaves and phrases may take different labels in it."""
    seen, leaf_bit = {(not n.children, n.function) for n in nodes}, 2 if name == "inner" else 1
    contexts = [
        {function for leaf, function in seen if leaf == bool(context & leaf_bit)} or {""}
        for context in range(4)
    ]
    add_field(inventory, name, set().union(*contexts), contexts)


def add_field(
    inventory: Inventory, name: str, values: Iterable[str], contexts: Sequence[set[str]] = ()
) -> None:
    """Add a label field. With no `contexts`, each of its values is allowed everywhere."""
    labels = inventory.labels[name] = sorted(values)
    inventory.allowed[name] = [
        [number for number, label in enumerate(labels) if label in allowed]
        for allowed in contexts or [set(labels)] * 4
    ]
