"""Putting the spaces back into a treebank that does not record them, such as one of Penn trees."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from parsers.training.segmenter.passages import typeset
from treebanks.formats.escapes import plain_brackets
from treebanks.formats.raw import tokens_of
from treebanks.sentence import BLANK, Sentence

_PRINTED = {"``": '"', "''": '"'}
_COMMONEST_MARKS = 100
_USUALLY = 0.7


def spaced_like(text: str, sentences: Sequence[Sentence]) -> Sequence[Sentence]:
    """The sentences with `SpaceAfter=No` where the running text would have no space.

    The text shows on which side a token such as `-`, `%` or `n't` touches its neighbour.
    """
    if any(not token.gap for each in sentences for token in tokens_of(each)[:-1]):
        return sentences
    printed = [
        Sentence([_PRINTED.get(w) or plain_brackets(w) for w in each.words], xpos=each.tags)
        for each in sentences
    ]
    counts = Counter(word for each in printed for word in each.words if not word.isalnum())
    marks = [mark for mark, _ in counts.most_common(_COMMONEST_MARKS)]
    backwards = text[::-1]
    joins_left = {mark for mark in marks if _touches(mark[::-1], backwards)}
    joins_right = {mark for mark in marks if _touches(mark, text)}
    for sentence in printed:
        for place, (token, following) in enumerate(pairwise(typeset(tokens_of(sentence), False))):
            joined = not token.gap or token.form in joins_right or following.form in joins_left
            sentence.misc[place] = "SpaceAfter=No" if joined else BLANK
    return printed


def _touches(mark: str, text: str) -> bool:
    """Whether a letter or digit usually follows the mark, and not a space."""
    after = re.findall(rf"{re.escape(mark)}(?=([\w\s]))", text)
    return sum(not each.isspace() for each in after) > _USUALLY * len(after)
