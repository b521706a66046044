"""Which quotations and brackets are open at each token. A convolution cannot see so far back.

The same character may open or close a quotation. Its spacing or its neighbours tell which, and
failing that, the quotes take turns. So one stray quote misleads only until the next clear one.
"""

import unicodedata
from collections.abc import Sequence

import numpy as np

from parsers.annotators.segments.sequence_labeller import Numbers
from treebanks.formats.raw import Gap

_QUOTATION, _BRACKET = range(2)
_LONGEST = 150, 50
"""A quotation, and a bracket, that has not closed after this many tokens is taken to be closed."""
_OPENING_QUOTES = "„", "``"
_QUOTES = frozenset(['"', "“", "”", "«", "»", "''", *_OPENING_QUOTES])
_BRACKETS = dict.fromkeys("([{「『【《〈", True) | dict.fromkeys(")]}」』】》〉", False)
_MARKS = _QUOTES | _BRACKETS.keys()


def enclosures(forms: Sequence[str], gaps: Numbers, known: Numbers | None = None) -> Numbers:
    """[tokens, 2]: for how many more tokens a quotation and a bracket may stay open, or else 0.

    `known` has the rows of the first tokens, where the text began earlier than these.
    """
    left = np.zeros((len(forms) + max(_LONGEST), 2), np.int64)
    start = 0 if known is None else len(known)
    if known is not None and start:
        left[:start] = known
        for kind, tokens in enumerate(known[-1]):
            left[start - 1 : start - 1 + tokens, kind] = np.arange(tokens, 0, -1)
    is_mark = np.frombuffer(bytes(map(_MARKS.__contains__, forms)), bool)
    is_first = np.append(False, gaps[:-1] == Gap.BLANK_LINE)
    for place in (start + np.flatnonzero((is_mark | is_first)[start:])).tolist():
        if is_first[place]:
            left[place : place + max(_LONGEST)] = 0
        if forms[place] in _BRACKETS:
            kind, opens = _BRACKET, _BRACKETS[forms[place]]
        elif forms[place] in _QUOTES:
            kind, opens = _QUOTATION, _opens(forms, gaps, place, not left[place, _QUOTATION])
        else:
            continue
        left[place : place + _LONGEST[kind], kind] = _COUNTDOWNS[kind] if opens else 0
    return left[: len(forms)]


_COUNTDOWNS = [np.arange(longest, 0, -1) for longest in _LONGEST]


def _opens(forms: Sequence[str], gaps: Numbers, place: int, otherwise: bool) -> bool:
    if not place or gaps[place - 1] == Gap.BLANK_LINE or forms[place] in _OPENING_QUOTES:
        return True
    if place + 1 == len(forms) or gaps[place] == Gap.BLANK_LINE:
        return False
    before, after = forms[place - 1], forms[place + 1]
    if before in (":", "("):
        return True
    if gaps[place - 1] != gaps[place]:
        return bool(gaps[place - 1])
    follows_stop = unicodedata.category(before[-1]) == "Po" and before != ","
    return otherwise and after not in (",", ".", ")") and not (follows_stop and after.islower())
