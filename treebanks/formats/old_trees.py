"""The annotation that describes a sentence's tree, and so must not stay beside a new one."""

import re
from itertools import pairwise
from typing import Any, TypeVar

from treebanks.formats.confidence import without_confidence
from treebanks.formats.conll import PROJECTIVE_LAYOUT
from treebanks.sentence import BLANK, ExtraColumns, Sentence

Tree = TypeVar("Tree", bound=Sentence)
_RANK = re.compile(r"\s*rank\s*=\s*[0-9]+\s*")
_SCORE = re.compile(r"\s*score\s*=\s*[-+.0-9e]+\s*")
_OTHER_ARCS = ("PHEAD", "PDEPREL")


def without_parsers_notes(sentence: Tree) -> Tree:
    """The sentence without the rank, score and confidence that a parser gave its tree.

    A `score` comment with no `rank` before it is someone else's, and stays.
    """
    sentence = without_confidence(sentence)
    comments = sentence.comments
    if "rank" not in "".join(comments):
        return sentence
    ours: set[int] = set()
    for index, (first, second) in enumerate(pairwise(comments)):
        if _RANK.fullmatch(first) and _SCORE.fullmatch(second):
            ours |= {index, index + 1}
    kept = [each for index, each in enumerate(comments) if index not in ours]
    return _changed(sentence, comments=kept)


def without_other_arcs(sentence: Tree) -> Tree:
    """The sentence without its enhanced graph, and without CoNLL's PHEAD and PDEPREL."""
    if sentence.extra_lines or sentence.deps.count(BLANK) < len(sentence.deps):
        sentence = sentence.without_graph()
    if not (extra := sentence.extra_columns):
        return sentence
    if extra.layout == PROJECTIVE_LAYOUT:
        return _changed(sentence, extra_columns=None)
    blanks = {name: BLANK for name in extra.layout if name.rpartition(":")[2] in _OTHER_ARCS}
    rows = {id: row | blanks for id, row in extra.rows.items()}
    return _changed(sentence, extra_columns=ExtraColumns(extra.layout, rows))


def _changed(sentence: Tree, **values: Any) -> Tree:
    return sentence.unchecked(vars(sentence) | values)
