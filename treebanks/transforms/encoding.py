"""Phrase structure as dependencies, without loss (Hall 2008, chapter 5).

A word's *spine* is the chain of phrases that it heads. Its arc has four sublabels: the function of
the spine's top, the functions along the spine, the categories along it, and how far up its head's
spine it attaches. The tree must have heads and no empty elements.

Any labelling decodes to a tree. Hall sends a word with an impossible level to the root; here it
goes to the top of its head's spine, or to where the head goes if that has no spine.
"""

from itertools import chain, repeat

from treebanks.dependency import SUBLABEL, DependencyTree, dependents, top_down
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree
from treebanks.transforms.base import TRANSFORMS, Transform

_STEP = "›"


@TRANSFORMS.register("dependency_encoding")
class DependencyEncoding(Transform):
    """Encodes a phrase tree as a dependency tree with complex labels."""

    def __init__(self, *, scheme: str = "negra") -> None:
        self.scheme = scheme

    def apply(self, tree: PhraseTree) -> DependencyTree:
        head_words, parents = tree.root.head_words(), tree.root.parents()
        spines: list[list[Node]] = [[] for _ in tree.words]
        for node in tree.root.postorder()[:-1]:
            spines[head_words[node]].append(node)
        levels = {node: level for spine in spines for level, node in enumerate(spine[1:])}
        heads, labels = [], []
        for spine in spines:
            parent = parents[spine[-1]]
            heads.append(0 if parent is tree.root else head_words[parent] + 1)
            functions = _STEP.join(node.function for node in spine[:-1])
            categories = _STEP.join(node.label for node in spine[1:])
            level = str(levels.get(parent, 0))
            labels.append(SUBLABEL.join([spine[-1].function, functions, categories, level]))
        return DependencyTree.over(tree, heads, labels)

    def invert(self, tree: DependencyTree) -> PhraseTree:
        root = Node(ROOT_LABEL)
        phrases: dict[int, list[Node]] = {0: [root]}
        for word in top_down(dependents(tree.heads)):
            head = tree.heads[word - 1]
            parts = tree.deprels[word - 1].split(SUBLABEL)
            function, functions, categories, level = (*parts, "", "", "")[:4]
            spine = [Node(tree.xpos[word - 1], word=word - 1)]
            inner = chain(functions.split(_STEP), repeat(functions.rpartition(_STEP)[2]))
            for category in filter(None, categories.split(_STEP)):
                spine[-1].function, spine[-1].is_head = next(inner), True
                spine.append(Node(category, [spine[-1]]))
            spine[-1].function = function
            parent = phrases[head][: int(level) + 1 if level.isdecimal() else 1][-1]
            parent.children.append(spine[-1])
            phrases[word] = spine[1:] or [parent]
        root.sort()
        return PhraseTree.over(tree, root, scheme=self.scheme)
