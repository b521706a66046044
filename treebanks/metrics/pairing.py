"""Pairing gold and predicted sentences that must have the same words."""

import itertools
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from treebanks.errors import TreeshiftError
from treebanks.formats.escapes import plain_brackets
from treebanks.phrase import ROOT_LABEL, Node, PhraseTree, is_failed_parse
from treebanks.sentence import BLANK, Sentence

Tree = TypeVar("Tree", bound=Sentence)
REMEDY = "Score a parse of the same sentences, in the same order."


def paired(gold: Iterable[Tree], predicted: Iterable[Tree]) -> Iterator[tuple[Tree, Tree]]:
    """Each gold tree with its prediction. A failed parse gets the gold words and nothing else."""
    for number, (expected, found) in enumerate(itertools.zip_longest(gold, predicted), 1):
        if expected is None or found is None:
            side, lone = ("predicted", expected) if found is None else ("gold", found)
            raise TreeshiftError(
                f"the {side} data ends before sentence {number}", REMEDY, lone.source
            )
        if is_failed_parse(found):
            found = _without_brackets(expected, found)
        for wanted, got in itertools.zip_longest(expected.words, found.words, fillvalue=""):
            if wanted != got and _spelling(wanted) != _spelling(got):
                raise TreeshiftError(
                    f"sentence {number} has {got!r} where the gold sentence ({expected.name}) "
                    f"has {wanted!r}",
                    REMEDY,
                    found.source,
                )
        yield expected, found


def _spelling(word: str) -> str:
    return unicodedata.normalize("NFC", plain_brackets(word))


def _without_brackets(gold: Sentence, failed: Sentence) -> Any:
    root = Node(ROOT_LABEL, [Node(BLANK, word=word) for word in range(len(gold))])
    return PhraseTree(gold.words, source=failed.source, root=root)
