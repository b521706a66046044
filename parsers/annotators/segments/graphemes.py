"""Grapheme clusters (Unicode Standard Annex 29): what a reader takes for one character.

A token never ends inside one. Most clusters are a letter with its marks, which a table finds.
Flags, emoji sequences, Hangul jamo and Indic conjuncts are left to the `regex` library.
"""

import sys

import numpy as np
import regex

from parsers.annotators.segments.characters import Characters, code_points
from parsers.annotators.segments.sequence_labeller import Numbers
from treebanks.formats.raw import Gap

_UNSEEN, _SIMPLE, _MARK, _IN_SEQUENCE = range(4)
_IS_MARK = regex.compile(r"[\p{M}\p{GCB=Extend}\p{GCB=SpacingMark}]").match
_IS_IN_SEQUENCE = regex.compile(
    r"[\p{Join_Control}\p{Variation_Selector}\U000e0020-\U000e007f\p{Regional_Indicator}"
    r"\p{GCB=Prepend}\p{GCB=L}\p{GCB=V}\p{GCB=T}\p{InCB=Linker}]"
).match
_CLUSTER = regex.compile(r"\X")
# As in a Persian word, whose parts are two clusters.
_JOINED_LETTERS = regex.compile(r"\p{Join_Control}(?<=[\p{Lo}\p{M}].)\p{Join_Control}*(?=\p{Lo})")
_CLASSES = np.zeros(sys.maxunicode + 1, np.uint8)
"""By code point. It is filled as characters turn up."""


def _classes(codes: Numbers) -> Numbers:
    for code in set(codes[_CLASSES[codes] == _UNSEEN].tolist()):
        char = chr(code)
        _CLASSES[code] = (
            _IN_SEQUENCE if _IS_IN_SEQUENCE(char) else _MARK if _IS_MARK(char) else _SIMPLE
        )
    return _CLASSES[codes]


def token_stops(text: str, characters: Characters) -> tuple[Numbers, Numbers]:
    """Whether a token may end with each visible character, and where in the text it would stop.

    It stops after the invisible rest of the cluster, such as an emoji's variation selector.
    """
    places, stops = characters.places, characters.places + 1
    if text.isascii():
        return np.ones(len(places), bool), stops
    classes = _classes(code_points(text))
    inside = np.append(classes[places[1:]] == _MARK, False)
    if classes.max() == _IN_SEQUENCE:
        boundaries = np.cumsum(list(map(len, _CLUSTER.findall(text))))
        cluster_stops = boundaries[np.searchsorted(boundaries, stops)]
        inside |= cluster_stops > np.append(places[1:], len(text))
        joiners = [each.start() for each in _JOINED_LETTERS.finditer(text)]
        before = np.searchsorted(places, joiners) - 1
        inside[before[before >= 0]] = True
        # By Unicode, a prefix such as the Arabic number sign takes even a space into its cluster.
        is_prefix = (classes[places] == _IN_SEQUENCE) & (characters.gaps != Gap.NONE)
        stops = np.where(is_prefix, stops, cluster_stops)
    return ~inside | (characters.gaps != Gap.NONE), stops
