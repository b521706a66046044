"""Phrase-structure trees, continuous or not. Nothing here recurses, so no tree is too deep."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from treebanks.errors import Location, TreeshiftError
from treebanks.sentence import PHRASE_CONFIDENCE, PROBABILITY, Sentence

EMPTY_TAG = "-NONE-"
ROOT_LABEL = "VROOT"
MARK = "·"
"""Separates a label from an annotation that a transform has added to it."""
MAX_NODES = 200_000
_CELLS_OF_A_NODE = 7


def check_size(nodes: int, source: Location | None) -> None:
    """Refuse a tree with too many nodes. That also bounds its depth."""
    if nodes > MAX_NODES:
        raise TreeshiftError(
            f"the tree has more than {MAX_NODES:,} nodes", "Split it into sentences.", source
        )


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """A phrase, a word or an empty element."""

    label: str
    """The category of a phrase, or the tag of a leaf."""
    children: list["Node"] = field(default_factory=list)
    """The children of a phrase, in the order of their first words."""
    word: int | None = None
    """A word's place in the sentence, from 0."""
    empty: str | None = None
    """An empty element's text, such as `*T*`."""
    function: str = ""
    """The label of the edge to its parent, or its Penn function tags joined by hyphens."""
    is_head: bool = False
    """Whether this node is the head child of its parent."""
    morphology: str = ""
    """The morphological features of a phrase. Those of a word are in the sentence's `feats`."""
    filler: "Node | None" = None
    """The node that an empty element is coindexed with."""
    parallel: "Node | None" = None
    """In gapping (`=N`), the node that it is parallel to, which may be itself."""
    secondary: tuple[tuple[str, "Node"], ...] = ()
    """The label and parent of each secondary edge."""

    def __repr__(self) -> str:
        return f"Node({self.label!r}, {len(self.children)} children)"

    @property
    def category(self) -> str:
        """The label without any annotation."""
        return self.label.partition(MARK)[0]

    @property
    def head_child(self) -> "Node":
        """The child that is marked as the head, or else the first child."""
        for child in self.children:
            if child.is_head:
                return child
        return self.children[0]

    def preorder(self) -> Iterator["Node"]:
        """This node and all nodes under it, each before its children."""
        agenda = [self]
        while agenda:
            node = agenda.pop()
            yield node
            if node.children:
                agenda += node.children[::-1]

    def postorder(self) -> list["Node"]:
        """This node and all nodes under it, each after its children."""
        nodes, agenda = [], [self]
        while agenda:
            node = agenda.pop()
            nodes.append(node)
            if node.children:
                agenda += node.children
        return nodes[::-1]

    def parents(self) -> dict["Node", "Node"]:
        """The parent of each node under this one."""
        return {child: node for node in self.preorder() for child in node.children}

    def yields(self) -> dict["Node", int]:
        """The words under each node, as an integer in which bit `i` stands for word `i`."""
        bits: dict[Node, int] = {}
        for node in self.postorder():
            word = node.word
            bits[node] = sum(map(bits.__getitem__, node.children)) if word is None else 1 << word
        return bits

    def head_words(self) -> dict["Node", int]:
        """The lexical head of each node of a tree with heads and no empty elements."""
        heads: dict[Node, int] = {}
        for node in self.postorder():
            heads[node] = heads[node.head_child] if node.word is None else node.word
        return heads

    def arcs(self) -> tuple[list[int], list[str]]:
        """The heads and labels of the words, as dependencies. A label is a function, or `dep`."""
        head_words = self.head_words()
        words = len(set(head_words.values()))
        heads, labels = [0] * words, ["root"] * words
        for child, parent in self.parents().items():
            if (word := head_words[child]) != head_words[parent]:
                heads[word], labels[word] = head_words[parent] + 1, child.function or "dep"
        return heads, labels

    def sort(self) -> None:
        """Sort all children by their first words. The tree must have no empty elements."""
        first: dict[Node, int] = {}
        for node in self.postorder():
            if node.children:
                node.children.sort(key=first.__getitem__)
            first[node] = first[node.children[0]] if node.children else node.word or 0


def has_gap(bits: int) -> bool:
    """Whether a set of words is discontinuous."""
    return bool((bits + (bits & -bits)) & bits)


def have_crossing(nodes: Iterable[Node]) -> bool:
    """Whether any branches cross in a tree, given its nodes in preorder or postorder."""
    words = [node.word for node in nodes if node.word is not None]
    return words != sorted(words)


@dataclass(kw_only=True, eq=False)
class PhraseTree(Sentence):
    """A sentence with a phrase-structure tree. The tags of its words are in `xpos`."""

    root: Node
    """A virtual node above the whole sentence, which is never scored."""
    scheme: str = "penn"
    """Its conventions, "penn" or "negra", which choose the default scores and format."""
    wrapper: str | None = "TOP"
    """The label of the outer bracket in a bracket file, or `None` if it has none."""

    @classmethod
    def over(cls, sentence: Sentence, root: Node, **style: Any) -> "PhraseTree":
        """Build a tree from a sentence and a root. It replaces any tree that the sentence has."""
        if isinstance(sentence, PhraseTree):
            style = {"scheme": sentence.scheme, "wrapper": sentence.wrapper} | style
        tags = sentence.xpos.copy()
        for node in root.postorder():
            if node.word is not None:
                tags[node.word] = node.label
        fields: dict[str, Any] = sentence.annotation() | style | {"xpos": tags}
        return cls(**fields, root=root)

    @classmethod
    def over_nothing(cls, sentence: Sentence) -> "PhraseTree":
        """The tree of a sentence with no words."""
        return cls.over(sentence, Node(ROOT_LABEL))

    @property
    def phrases(self) -> list[Node]:
        """The nodes between the root and the leaves, in the order in which their brackets open."""
        found, agenda = [], self.root.children[::-1]
        while agenda:
            node = agenda.pop()
            if node.children:
                found.append(node)
                agenda += node.children[::-1]
        return found

    @property
    def confidence(self) -> list[float] | None:
        """The probability that each of `phrases` is right, or `None` if no comment gives them."""
        listed = self._comment(PHRASE_CONFIDENCE)
        found = re.findall(rf"(.*?):{PROBABILITY}(?: |$)", listed or "")
        if listed is None or [label for label, _ in found] != [n.label for n in self.phrases]:
            return None
        return [float(value) for _, value in found]

    def copy(self) -> "PhraseTree":
        """A tree whose nodes can be changed without harm to this one."""
        copies: dict[Node | None, Node] = {}
        for n in (nodes := self.root.postorder()):
            children = list(map(copies.__getitem__, n.children)) if n.children else []
            copies[n] = Node(
                n.label, children, n.word, n.empty, n.function, n.is_head, n.morphology
            )
        for n in nodes:
            if n.filler or n.parallel or n.secondary:
                copies[n].filler, copies[n].parallel = copies.get(n.filler), copies.get(n.parallel)
                copies[n].secondary = tuple((f, copies[p]) for f, p in n.secondary if p in copies)
        return self.unchecked(vars(self) | {"root": copies[self.root]})

    def same_tree(self, other: "PhraseTree") -> bool:
        """Whether the brackets, tags, functions and empty elements agree."""

        def shape(tree: PhraseTree) -> list[tuple[Any, ...]]:
            nodes = tree.root.postorder()[:-1]
            return [(n.label, len(n.children), n.word, n.empty, n.function) for n in nodes]

        return shape(self) == shape(other)

    def is_discontinuous(self) -> bool:
        """Whether any branches cross."""
        return have_crossing(self.root.postorder())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PhraseTree)
            and Sentence(**self.annotation()) == Sentence(**other.annotation())
            and node_cells(self.root) == node_cells(other.root)
        )

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        style = {"scheme": self.scheme, "wrapper": self.wrapper}
        return _rebuild, (self.annotation() | style, node_cells(self.root))


def is_failed_parse(sentence: Sentence) -> bool:
    """Whether it was read from a file, in which a parser had left a tree with no words."""
    return isinstance(sentence, PhraseTree) and not sentence.words and sentence.source is not None


def _rebuild(fields: dict[str, Any], cells: list[Any]) -> PhraseTree:
    return PhraseTree(**fields, root=root_of_cells(cells))


def node_cells(root: Node) -> list[Any]:
    """A tree as one flat list: the number of nodes, the nodes in postorder, and their links."""
    nodes = root.postorder()
    number = {node: index for index, node in enumerate(nodes)}
    cells: list[Any] = [len(nodes)]
    for n in nodes:
        cells += n.label, len(n.children), n.word, n.empty, n.function, int(n.is_head), n.morphology
    # A link is 0 for a filler, 1 for a parallel node, or else the label of a secondary edge.
    for node in nodes:
        if node.filler or node.parallel or node.secondary:
            links = [(0, node.filler), (1, node.parallel), *node.secondary]
            for link, other in links:
                cells += (number[node], link, number[other]) if other in number else ()
    return cells


def root_of_cells(cells: list[Any]) -> Node:
    """The inverse of `node_cells`."""
    end = 1 + cells[0] * _CELLS_OF_A_NODE
    nodes: list[Node] = []
    orphans: list[Node] = []
    for label, size, word, empty, function, is_head, morphology in _rows(
        cells[1:end], _CELLS_OF_A_NODE
    ):
        node = Node(label, [], word, empty, function, is_head == 1, morphology)
        if size:
            node.children = orphans[-size:]
            del orphans[-size:]
        orphans.append(node)
        nodes.append(node)
    for source, link, target in _rows(cells[end:], 3):
        if isinstance(link, str):
            nodes[source].secondary += ((link, nodes[target]),)
        else:
            setattr(nodes[source], ("filler", "parallel")[link], nodes[target])
    return nodes[-1]


def _rows(cells: list[Any], width: int) -> Iterator[tuple[Any, ...]]:
    return zip(*[iter(cells)] * width, strict=True)
