"""Given brackets on their way through a model: checked, searched for, and written back."""

from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import isqrt
from typing import Any

from parsers.constraints.base import ConstrainedDecoder, Search, constraint_for
from parsers.constraints.phrase.base import Bracket, Bracketed, costs
from parsers.model.network import Model
from parsers.scorers.base import Memory
from parsers.search.k_best import KBest
from treebanks.errors import TreeshiftError
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree, has_gap
from treebanks.sentence import BLANK, Sentence
from treebanks.transforms.punctuation import LOWERED


class BracketDecoder(ConstrainedDecoder):
    """Parses around the phrases of the input that have words. The label "_" allows any label."""

    def __init__(self, model: Model, keep: Collection[str]) -> None:
        self.keep, self.constraint = (
            keep,
            constraint_for(model.system, "keep given brackets", PhraseTree),
        )
        categories = model.system.inventory.labels["category"]
        self._labels = {Node(label).category for label in categories} - {ROOT_LABEL}

    def given(self, sentence: Sentence) -> Bracketed:
        brackets = []
        if "brackets" in self.keep and isinstance(sentence, PhraseTree):
            for node, bits in _phrases(sentence).items():
                bracket = Bracket(*_ends(bits), node.label, node.function)
                if has_gap(bits):
                    raise TreeshiftError(
                        f"in sentence {sentence.name!r}, the bracket {node.label} from word "
                        f"{bracket.first} to {bracket.last} has a gap",
                        "Leave it out: the model builds only continuous phrases.",
                        sentence.source,
                    )
                brackets.append(bracket)
        brackets.sort(key=lambda each: each.first)
        has_top = (1, len(sentence)) in (each[:2] for each in brackets)
        if brackets and sum(costs(brackets)) + (not has_top) > self.constraint.system.budget(
            len(sentence)
        ):
            raise TreeshiftError(
                f"sentence {sentence.name!r} has more brackets than the model can build over its "
                f"{len(sentence)} words",
                "Shorten its unary chains.",
                sentence.source,
            )
        tags = sentence.xpos if "xpos" in self.keep else [BLANK] * len(sentence)
        return Bracketed(**sentence.annotation(), brackets=brackets, given_tags=tags)

    def example(self, sentence: Sentence) -> Bracketed:
        """The tracer tells sizes apart by their values, so the brackets get a size of their own."""
        brackets = [Bracket(1, 1, BLANK, "")] * isqrt(len(sentence))
        return replace(self.given(sentence), brackets=brackets)

    def search(self, search: Search, memory: Memory, sentences: Sequence[Any]) -> KBest:
        found = search(memory, sentences)
        for sentence, candidates in zip(sentences, found, strict=True):
            for tree, _ in candidates:
                self._write(tree, sentence)
        return found

    def _write(self, tree: PhraseTree, given: Bracketed) -> None:
        """Write the given function tags, and the labels that the model lacks, into the tree."""
        unmet: dict[tuple[int, int], deque[Bracket]] = defaultdict(deque)
        for bracket in given.brackets:
            unmet[bracket.first, bracket.last].append(bracket)
        for node, bits in _phrases(tree).items():
            due = unmet[_ends(bits)]
            if due and (due[0].label == node.category or due[0].label not in self._labels):
                _, _, label, function = due.popleft()
                node.label = node.label if label in (BLANK, "", node.category) else label
                node.function = function or node.function
        bracketed = {word for each in given.brackets for word in range(each.first - 1, each.last)}
        for node in tree.root.postorder():
            if node.word is not None and given.given_tags[node.word] != BLANK:
                node.label = tree.xpos[node.word] = given.given_tags[node.word]
            if node.word in bracketed:  # With this mark, it would be moved out to the root.
                node.function = node.function.removeprefix(LOWERED)


def _phrases(tree: PhraseTree) -> dict[Node, int]:
    """The words of each phrase that has any, with a phrase after those inside it."""
    yields = tree.root.yields().items()
    return {node: bits for node, bits in yields if bits and node.children and node is not tree.root}


def _ends(bits: int) -> tuple[int, int]:
    return (bits & -bits).bit_length(), bits.bit_length()
