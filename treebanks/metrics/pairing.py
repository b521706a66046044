"""Pairing gold and predicted sentences that must have the same words."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

from treebanks.errors import TreeshiftError
from treebanks.formats.escapes import plain_brackets
from treebanks.sentence import Sentence

Tree = TypeVar("Tree", bound=Sentence)
REMEDY = "Score a parse of the same sentences, in the same order."


def paired(gold: Iterable[Tree], predicted: Iterable[Tree]) -> Iterator[tuple[Tree, Tree]]:
    for number, (expected, found) in enumerate(itertools.zip_longest(gold, predicted), 1):
        if expected is None or found is None:
            side, lone = ("predicted", expected) if found is None else ("gold", found)
            raise TreeshiftError(
                f"the {side} data ends before sentence {number}", REMEDY, lone.source
            )
        for wanted, got in itertools.zip_longest(expected.words, found.words, fillvalue=""):
            if wanted != got and plain_brackets(wanted) != plain_brackets(got):
                raise TreeshiftError(
                    f"sentence {number} has {got!r} where the gold sentence ({expected.name}) "
                    f"has {wanted!r}",
                    REMEDY,
                    found.source,
                )
        yield expected, found
