"""A text as arrays: the characters that belong to tokens, and the kind of gap after each."""

import sys
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from parsers.annotators.segments.sequence_labeller import HASH_BITS, Numbers, gaps_before
from treebanks.formats.raw import BLANK_LINE, SPACES, Gap

LONGEST_NGRAM = 5
_CATEGORIES = (
    "Lu Ll Lt Lm Lo Nd Nl No Pc Pd Ps Pe Pi Pf Po Sm Sc Sk So Cc Cf Co Cn Mn Mc Me".split()
)
_UNSEEN, _SPACE = 0, 255
_FIRST_MARK = 1 + _CATEGORIES.index("Mn")
_JOINER = 0x200D
# The rest of an emoji: joiners, skin tones and the tags of flags.
_CLINGING = {_JOINER, *range(0x1F3FB, 0x1F400), *range(0xE0020, 0xE0080)}
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# By code point. They are filled as characters turn up, since all of Unicode would take a second.
_KINDS = np.zeros(sys.maxunicode + 1, np.uint8)
_FOLDED = np.zeros(sys.maxunicode + 1, np.uint32)


def _codes(text: str) -> Numbers:
    codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.int64)
    for code in np.unique(codes[_KINDS[codes] == _UNSEEN]).tolist():
        char = chr(code)
        category = "Mn" if code in _CLINGING else unicodedata.category(char)
        _FOLDED[code] = ord("0" if category == "Nd" else char.lower()[0])
        _KINDS[code] = _SPACE if SPACES.match(char) else 1 + _CATEGORIES.index(category)
    return codes


def _places(codes: Numbers) -> Numbers:
    return np.flatnonzero(_KINDS[codes] != _SPACE)


@dataclass
class Characters:
    text: str
    places: Numbers
    """[characters], where each is in the text. White space is left out, however much there is."""
    codes: Numbers
    gaps: Numbers

    @classmethod
    def of(cls, text: str) -> "Characters":
        codes = _codes(text)
        places = _places(codes)
        gaps = np.where(np.diff(places, append=len(text)) > 1, Gap.SPACE, Gap.NONE)
        before = np.searchsorted(places, [each.start() for each in BLANK_LINE.finditer(text)]) - 1
        gaps[before[before >= 0]] = Gap.BLANK_LINE
        return cls(text, places, codes[places], gaps)


def blocks(pieces: Iterable[str], size: int) -> Iterator[Characters]:
    """The text in blocks of `size` characters, which are the same wherever the pieces end.

    A block has all the white space after its last character, and only the first starts with any.
    """
    waiting: list[str] = []
    count = 0
    for piece in pieces:
        for start in range(0, len(piece), size):
            part = piece[start : start + size]
            places = _places(_codes(part))
            if count + len(places) > size:
                cut = places[size - count]
                yield Characters.of("".join([*waiting, part[:cut]]))
                waiting, count, part = [], count - size, part[cut:]
            waiting.append(part)
            count += len(places)
    if count:
        last = Characters.of("".join(waiting))
        last.gaps[-1] = Gap.BLANK_LINE
        yield last


def character_features(codes: Numbers, gaps: Numbers) -> Numbers:
    """[characters, templates] hashes: the category with its gaps, and the n-grams that end here."""
    before = gaps_before(gaps)
    letters = _FOLDED[codes].astype(np.uint64)
    spaced = letters * np.uint64(4) + (2 * (before > 0) + (gaps > 0)).astype(np.uint64)
    columns = [(_KINDS[codes] + 32 * (3 * before + gaps)).astype(np.uint64), letters]
    ngrams = spaced
    for _ in range(1, LONGEST_NGRAM):
        shorter = np.where(before == Gap.BLANK_LINE, np.uint64(0), np.roll(ngrams, 1))
        ngrams = shorter * _MIXER + spaced
        columns.append(ngrams)
    salts = np.arange(len(columns), dtype=np.uint64) << np.uint64(40)
    mixed = (np.stack(columns, 1) + salts) * _MIXER
    mixed = (mixed ^ mixed >> np.uint64(32)) * _MIXER
    return (mixed >> np.uint64(64 - HASH_BITS)).astype(np.int64)


def inseparable(codes: Numbers, gaps: Numbers) -> Numbers:
    """Whether each character is written as one sign with the next, as a letter and its accent."""
    clings = np.append(_KINDS[codes[1:]] >= _FIRST_MARK, False)
    in_emoji = (codes == _JOINER) & np.append(codes[1:] >= 0x2190, False)
    return (clings | in_emoji) & (gaps == Gap.NONE)
