"""What export and TIGER-XML share: nodes that name each other by id, and `--` for no value."""

import re

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.passed_over import pass_over
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree, check_size
from treebanks.sentence import BLANK, Sentence

NO_VALUE = "--"
FIRST_PHRASE = 500


class Graph:
    """A sentence being read. A node that gets no parent hangs from the virtual root."""

    def __init__(self, source: Location, first_line: int | None = None) -> None:
        """`first_line` is the sentence's line in its XML document. A file may hold several."""
        self.source = source
        self._shift = source.line - first_line if source.line and first_line else 0
        self.root = Node(ROOT_LABEL)
        self.nodes: dict[str, Node] = {}
        self.comments: list[str] = []
        self._columns: list[tuple[str, str, str]] = []
        self._edges: list[tuple[str, str, str, bool, int | None]] = []

    def _add(self, name: str, node: Node, line: int | None) -> None:
        if name in self.nodes:
            raise self.error(f"two nodes have the id {name}", "Renumber one of them.", line)
        self.nodes[name] = node
        check_size(len(self.nodes), self.source)

    def error(self, cause: str, remedy: str, line: int | None) -> TreeshiftError:
        return TreeshiftError(cause, remedy, self._place(line))

    def _place(self, line: int | None) -> Location:
        return Location(self.source.file, line + self._shift) if line else self.source

    def add_word(
        self, name: str, word: str, lemma: str, tag: str, morphology: str, line: int | None
    ) -> None:
        self._add(name, Node(_read(tag, BLANK), word=len(self._columns)), line)
        self._columns.append((word, _read(lemma, BLANK), _read(morphology, BLANK)))

    def add_phrase(self, name: str, category: str, morphology: str, line: int | None) -> None:
        self._add(name, Node(category, morphology=_read(morphology, "")), line)

    def add_edge(
        self, parent: str, child: str, label: str, line: int | None, secondary: bool = False
    ) -> None:
        self._edges.append((parent, child, _read(label, ""), secondary, line))

    def tree(self) -> PhraseTree:
        if not self._columns:
            raise self.error("the sentence has no words", "Remove it.", None)
        attached = {self.root}
        for parent_name, child_name, label, secondary, line in self._edges:
            for name in parent_name, child_name:
                if name not in self.nodes:
                    raise self.error(
                        f"an edge leads to {name}, which does not exist", "Correct it.", line
                    )
            parent, child = self.nodes[parent_name], self.nodes[child_name]
            if secondary and parent.word is not None:
                parent, child = child, parent  # Some corpora write these from parent to child.
            if parent.word is not None:
                raise self.error(f"the word {parent_name} has a child", "Correct the edge.", line)
            if child is self.root and not secondary:
                pass_over("edges that lead to the root")
            elif secondary or child in attached:  # A tree has room for one parent only.
                child.secondary += ((label, parent),)
            else:
                attached.add(child)
                child.function = label
                parent.children.append(child)
        self.root.children += [node for node in self.nodes.values() if node not in attached]
        reached = self.root.postorder()
        if cut_off := set(self.nodes.values()).difference(reached):
            cycle = [name for name, node in self.nodes.items() if node in cut_off]
            raise self.error(
                f"the edges form a cycle, at or above {cycle[-1]}", "Give it another parent.", None
            )
        if any(not node.children and node.word is None for node in reached):
            pass_over("phrases without words")
        for node in reached:
            node.children = [c for c in node.children if c.children or c.word is not None]
        self.root.sort()
        words, lemmas, feats = map(list, zip(*self._columns, strict=True))
        sentence = Sentence(words, lemmas, feats=feats, comments=self.comments, source=self.source)
        return PhraseTree.over(sentence, self.root, scheme="negra")


def _read(value: str, blank: str) -> str:
    return blank if value in (NO_VALUE, "") else value


def written(value: str) -> str:
    return NO_VALUE if value in (BLANK, "") else value


def numbered(tree: PhraseTree) -> tuple[list[Node], dict[Node, int]]:
    """The words in order, and a number for each phrase, lower than its parent's. The root is 0."""
    nodes = tree.root.postorder()[:-1]
    words = sorted((node for node in nodes if node.word is not None), key=lambda n: n.word or 0)
    phrases = [node for node in nodes if node.children]
    return words, {node: n for n, node in enumerate(phrases, FIRST_PHRASE)} | {tree.root: 0}


def sentence_number(tree: PhraseTree, count: int) -> tuple[int, list[str]]:
    """The number to write, and the comments. An id that is a number replaces `count`."""
    if (name := tree.id) and re.fullmatch(r"0|[1-9][0-9]*", name):
        return int(name), [c for c in tree.comments if c.partition("=")[0].strip() != "sent_id"]
    return count, tree.comments


def name_sentence(graph: Graph, name: str) -> None:
    if name and not any(c.partition("=")[0].strip() == "sent_id" for c in graph.comments):
        graph.comments.insert(0, f" sent_id = {name}")
