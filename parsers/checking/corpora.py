"""The trees and sentences that the checks run on: the generated sample, and small random ones."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

from oracles.exhaustive import random_tree
from parsers.model.config import build_system
from parsers.model.preparation import TransformSettings, prepare
from systems import NONE, ROOT, SYSTEMS, System
from systems.shapes import check_declarations
from treebanks import DependencyTree, Node, PhraseTree, Sentence, read
from treebanks.dependency import find_cycle, nonprojective_words
from treebanks.phrase import ROOT_LABEL
from treebanks.sample import sample_path
from treebanks.sentence import BLANK

_SAMPLE_TREES = 40


@dataclass
class Subject:
    """The system under check. It is built for each corpus, which sets its labels and limits."""

    spec: dict[str, Any]
    """Its registered name, under "type", and its options."""
    seed: int = 0
    longest: int = 9
    """The most words in a random sentence."""

    @property
    def builds_phrases(self) -> bool:
        return SYSTEMS[self.spec["type"]].tree_type is PhraseTree

    @cached_property
    def sample(self) -> tuple[System[Any], list[Any]]:
        """The system for the generated sample, and the sample's trees as it should see them."""
        system, trees = self.prepared(_sample("mrg" if self.builds_phrases else "conllu"))
        narrow = system.projective or not system.complete
        if self.builds_phrases:
            return (system, trees) if narrow else self.prepared(_sample("export"))
        return self.prepared(trees, lifting="head") if narrow else (system, trees)

    @property
    def system(self) -> System[Any]:
        return self.sample[0]

    def prepared(self, trees: Sequence[Any], lifting: str = "none") -> tuple[Any, list[Any]]:
        """The system for a corpus, and the transformed trees."""
        traces = getattr(SYSTEMS[self.spec["type"]], "has_empty_elements", False)
        trees = prepare(trees, self.spec, TransformSettings(lifting, traces=traces)).trees
        system = build_system(self.spec, trees)
        check_declarations(system)
        return system, list(trees)

    def sentences(self, lengths: Sequence[int]) -> list[Sentence]:
        """Sentences of these lengths with random tags, including one that the system lacks."""
        chance, tags = random.Random(self.seed), [*self.system.inventory.tags, "unknown"]
        columns = (chance.choices(tags, k=length) for length in lengths)
        return [Sentence(_words(len(each)), upos=each, xpos=each) for each in columns]

    def dependency_trees(self, single_root: bool, longest: int, count: int) -> list[DependencyTree]:
        """Trees that the system claims to derive: all of up to 4 words, and `count` longer ones."""
        chance, narrow = random.Random(self.seed), self.claims_only_projective
        found = [heads for length in range(1, 5) for heads in _all_heads(length)]
        for length in chance.choices(range(5, longest + 1), k=count) if longest > 4 else ():
            if narrow:
                found.append(_projective_heads(chance, range(1, length + 1), ROOT, single_root))
            else:
                found.append(random_tree(chance, length, single_root=single_root).heads)
        return [
            DependencyTree(
                _words(len(heads)),
                heads=list(heads),
                deprels=[chance.choice("abc") if head else "root" for head in heads],
            )
            for heads in found
            if not (narrow and nonprojective_words(heads))
            and not (single_root and heads.count(0) > 1)
        ]

    def phrase_trees(self, longest: int, count: int) -> list[PhraseTree]:
        """Random trees of the class that the system claims."""
        chance, narrow = random.Random(self.seed), self.claims_only_projective
        return [random_phrases(chance, chance.randint(1, longest), narrow) for _ in range(count)]

    @property
    def claims_only_projective(self) -> bool:
        return self.system.projective or not self.system.complete


@cache
def _sample(extension: str) -> list[Any]:
    return list(read(sample_path("train", extension)))[:_SAMPLE_TREES]


def _words(length: int) -> list[str]:
    return [f"w{number}" for number in range(1, length + 1)]


@cache
def _all_heads(length: int) -> list[Sequence[int]]:
    return [heads for heads in product(range(length + 1), repeat=length) if not find_cycle(heads)]


def _projective_heads(
    chance: random.Random, words: range, head: int, one: bool = False
) -> list[int]:
    """Random projective heads for a span below `head`. With `one`, `head` has one dependent."""
    if not words:
        return []
    size = len(words) if one else chance.randint(1, len(words))
    index = chance.randrange(size)
    left, right = (
        _projective_heads(chance, w, words[index]) for w in (words[:index], words[index + 1 : size])
    )
    return [*left, head, *right, *_projective_heads(chance, words[size:], head)]


def random_phrases(
    chance: random.Random,
    length: int,
    continuous: bool = False,
    categories: Sequence[str] = "ABC",
    functions: Sequence[str] = ("", "f", "g"),
) -> PhraseTree:
    nodes = [Node(chance.choice("xy"), word=word) for word in range(length)]
    while len(nodes) > 1 or not nodes[0].children or chance.random() < 0.2:
        size = min(chance.choice([1, 2, 2, 3]), len(nodes))
        start = chance.randint(0, len(nodes) - size)
        children = nodes[start : start + size] if continuous else chance.sample(nodes, size)
        for child in children:
            child.function = chance.choice(functions) if child.children or not continuous else ""
            nodes.remove(child)
        nodes.insert(start, Node(chance.choice(categories), children))
    root = Node(ROOT_LABEL, nodes)
    root.sort()
    return PhraseTree.over(Sentence(_words(length)), root, scheme="penn" if continuous else "negra")


def unary_chain(phrases: int, scheme: str) -> PhraseTree:
    """One word under many phrases. In a corpus, it widens the limits that a system sets itself."""
    node = Node("x", word=0)
    for _ in range(phrases):
        node = Node("A", [node])
    return PhraseTree.over(Sentence(_words(1)), Node(ROOT_LABEL, [node]), scheme=scheme)


def spelled(tree: Any) -> str:
    """A small tree on one line: each word with its head and label, or the brackets."""
    if isinstance(tree, PhraseTree):
        return " ".join(_bracketed(child, tree.words) for child in tree.root.children)
    arcs = zip(tree.words, tree.heads, tree.deprels, strict=True)
    names = ["ROOT", *tree.words]
    listed = (
        f"{label.strip(BLANK)}({names[head]}, {word})"
        for word, head, label in arcs
        if head not in (None, NONE)
    )
    return f"[{' '.join(listed)}]"


def _bracketed(node: Node, words: Sequence[str]) -> str:
    label = node.label + f"-{node.function}" * bool(node.function)
    leaf = node.empty if node.word is None else words[node.word]
    return f"({label} {leaf or ' '.join(_bracketed(child, words) for child in node.children)})"
