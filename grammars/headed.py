"""Headed grammars and their rightmost derivations (Nederhof and Yli-Jyrä, sections 3 and 5).

A rule is q → α ⟨r⟩ β. Rewriting q leaves the head r in its place, and puts the dependents anywhere
to its left and right, in their order. So a sentential form is sorted by the states' head words.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from treebanks.dependency import DependencyTree, dependents, top_down
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree


class Symbol(NamedTuple):
    """A state: a tag, which rewrites to a word; a category; or a tag's auxiliary state."""

    name: str
    kind: str

    def __str__(self) -> str:
        return self.name + "'" * (self.kind == AUXILIARY)


TAG, CATEGORY, AUXILIARY = "tag", "category", "auxiliary"
START = Symbol("START", "start")


class Rule(NamedTuple):
    state: Symbol
    left: tuple[Symbol, ...]
    head: Symbol | str
    """A word, in a lexical rule."""
    right: tuple[Symbol, ...]

    def __str__(self) -> str:
        head = f'"{self.head}"' if isinstance(self.head, str) else self.head
        return " ".join(map(str, [self.state, "→", *self.left, f"⟨{head}⟩", *self.right]))


@dataclass
class Step:
    """A rightmost rewriting of `form[hat]`."""

    form: tuple[Symbol, ...]
    hat: int
    rule: Rule
    places: tuple[int, ...]
    """Where the right-hand side's states stand in the next form. Empty for a lexical rule."""


@dataclass(eq=False)
class _Occurrence:
    symbol: Symbol
    position: int
    """The position of its head word."""
    last: int
    """The position of the last word under it."""
    children: list["_Occurrence"]

    @classmethod
    def over(
        cls, symbol: Symbol, head: "_Occurrence", others: Iterable["_Occurrence"]
    ) -> "_Occurrence":
        children = sorted([head, *others], key=lambda child: child.position)
        return cls(symbol, head.position, max(child.last for child in children), children)


def _from_dependencies(tree: DependencyTree) -> list[_Occurrence]:
    children, tags = dependents(tree.heads), tree.tags
    built: dict[int, _Occurrence] = {}
    for word in reversed(top_down(children)):
        leaf = _Occurrence(Symbol(tags[word - 1], TAG), word - 1, word - 1, [])
        below = [built[child] for child in children[word]]
        built[word] = _Occurrence.over(Symbol(tags[word - 1], AUXILIARY), leaf, below)
    return [built[word] for word in children[0]]


def _from_phrases(tree: PhraseTree) -> list[_Occurrence]:
    built: dict[Node, _Occurrence] = {}
    for node in tree.root.postorder()[:-1]:
        if node.word is not None:
            built[node] = _Occurrence(Symbol(node.label, TAG), node.word, node.word, [])
        else:
            others = [built[child] for child in node.children if child is not node.head_child]
            built[node] = _Occurrence.over(
                Symbol(node.label, CATEGORY), built[node.head_child], others
            )
    return [built[child] for child in tree.root.children]


def rightmost_derivation(tree: DependencyTree | PhraseTree) -> list[Step]:
    """The steps of a tree's rightmost derivation.

    Each step rewrites the state that has the last word still to be produced. A phrase tree must
    have heads and no empty elements.
    """
    top, *others = _from_phrases(tree) if isinstance(tree, PhraseTree) else _from_dependencies(tree)
    if others:
        top = _Occurrence.over(Symbol(ROOT_LABEL, CATEGORY), top, others)
    form, steps = [_Occurrence.over(START, top, [])], []
    while form:
        hat = max(range(len(form)), key=lambda place: form[place].last)
        node, symbols = form[hat], tuple(each.symbol for each in form)
        left = tuple(child.symbol for child in node.children if child.position < node.position)
        right = tuple(child.symbol for child in node.children if child.position > node.position)
        head = node.children[len(left)].symbol if node.children else tree.words[node.position]
        form = sorted([*form[:hat], *form[hat + 1 :], *node.children], key=lambda o: o.position)
        places = tuple(map(form.index, node.children))
        steps.append(Step(symbols, hat, Rule(node.symbol, left, head, right), places))
    return steps


def sentential_forms(steps: list[Step]) -> Iterator[tuple[list[str], list[str]]]:
    """The states, with `^` for the hat, and the words, before each step and at the end.

    Read backwards, these are the stack and the remaining input of the hat automaton.
    """
    words: list[str] = []
    for step in steps:
        states = ["^" * (place == step.hat) + str(state) for place, state in enumerate(step.form)]
        yield states, words
        if isinstance(step.rule.head, str):
            words = [step.rule.head, *words]
    yield [], words


def extract_grammar(trees: Iterable[DependencyTree | PhraseTree]) -> Counter[Rule]:
    """Count the rules in the trees' rightmost derivations."""
    return Counter(step.rule for tree in trees for step in rightmost_derivation(tree))
