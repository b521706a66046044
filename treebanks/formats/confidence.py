"""Writing confidence into a tree's MISC and comments, where `tree.confidence` reads it."""

import copy
import re
from collections.abc import Sequence
from typing import TypeVar

from treebanks.phrase import PhraseTree
from treebanks.sentence import (
    BLANK,
    PHRASE_CONFIDENCE,
    PROBABILITY,
    SENTENCE_CONFIDENCE,
    WORD_CONFIDENCE,
    Sentence,
)

Tree = TypeVar("Tree", bound=Sentence)
_OF_PHRASES, _OF_SENTENCE = f" {PHRASE_CONFIDENCE} = ", f" {SENTENCE_CONFIDENCE} = "
_OF_WORD = f"{WORD_CONFIDENCE}="
_OUR_COMMENT = re.compile(
    rf"\s*({PHRASE_CONFIDENCE}\s*=.*|{SENTENCE_CONFIDENCE}\s*=\s*{PROBABILITY}\s*)"
)
_OUR_VALUE = re.compile(rf"(?:^|\|){_OF_WORD}[01]\.[0-9]{{2}}(?:\||$)")


def with_confidence(tree: Tree, parts: Sequence[float], whole: float) -> Tree:
    """A copy with a confidence for each word or phrase, and one for the `whole` tree."""
    tree = _cleared(tree)
    if isinstance(tree, PhraseTree):
        pairs = zip(tree.phrases, parts, strict=True)
        tree.comments.append(_OF_PHRASES + " ".join(f"{n.label}:{p:.2f}" for n, p in pairs))
    else:
        tree.misc = [
            ("" if misc == BLANK else f"{misc}|") + f"{_OF_WORD}{value:.2f}"
            for misc, value in zip(tree.misc, parts, strict=True)
        ]
    # A long sentence is seldom all right, and it takes more digits to rank such sentences.
    tree.comments.append(f"{_OF_SENTENCE}{whole:.4f}")
    return tree


def without_confidence(sentence: Tree) -> Tree:
    """The sentence without the confidence that an earlier parse gave it.

    A `Conf` is ours if the sentence has our comment, or if it is written as we write it, since some
    formats have no comments. Any other is left alone.
    """
    comments = sentence.comments if SENTENCE_CONFIDENCE in "".join(sentence.comments) else ()
    has_comment = any(map(_OUR_COMMENT.fullmatch, comments))
    misc = "|".join(sentence.misc)
    is_ours = has_comment or (_OF_WORD in misc and _OUR_VALUE.search(misc))
    return _cleared(sentence) if is_ours else sentence


def _cleared(tree: Tree) -> Tree:
    tree = copy.copy(tree)
    tree.comments = [c for c in tree.comments if not _OUR_COMMENT.fullmatch(c)]
    tree.misc = [
        "|".join(each for each in misc.split("|") if not each.startswith(_OF_WORD)) or BLANK
        for misc in tree.misc
    ]
    return tree
