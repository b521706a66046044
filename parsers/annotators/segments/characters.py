"""A text as arrays: the characters that a reader sees, and the kind of gap after each."""

import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import regex

from parsers.annotators.segments.sequence_labeller import HASH_BITS, Counts, Numbers, gaps_before
from parsers.annotators.typography import COUNTED, INVISIBLE, Typography, in_usual_width
from treebanks.formats.raw import SENTENCE_BREAKS, SPACES, WRAP, Gap, Token, written

LONGEST_NGRAM = 5
_CATEGORIES = (
    "Lu Ll Lt Lm Lo Nd Nl No Pc Pd Ps Pe Pi Pf Po Sm Sc Sk So Cc Cf Co Cn Mn Mc Me".split()
)
_UNSEEN, _INVISIBLE, _SPACE = 0, 254, 255
_IS_INVISIBLE = regex.compile(INVISIBLE, regex.V1).match
_TAKE_MARKS = [1 + _CATEGORIES.index(each) for each in ("Lo", "Lm", "Mn")]
_LAST_WITH_CASE = 1 + _CATEGORIES.index("Lt")
_SKIN_TONES = range(0x1F3FB, 0x1F400)
_LETTER_TEMPLATE = 1
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# By code point. They are filled as characters turn up, since all of Unicode would take a second.
_KINDS = np.zeros(sys.maxunicode + 1, np.uint8)
_FOLDED = np.zeros(sys.maxunicode + 1, np.uint32)


def code_points(text: str) -> Numbers:
    codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.int64)
    for code in set(codes[_KINDS[codes] == _UNSEEN].tolist()):
        char = chr(code)
        category = "Mn" if code in _SKIN_TONES else unicodedata.category(char)
        _FOLDED[code] = ord("0" if category == "Nd" else char.lower()[0])
        if SPACES.match(char):
            _KINDS[code] = _SPACE
        else:
            _KINDS[code] = _INVISIBLE if _IS_INVISIBLE(char) else 1 + _CATEGORIES.index(category)
    return codes


def text_of_codes(codes: Numbers) -> str:
    return codes.astype("<u4").tobytes().decode("utf-32-le", "surrogatepass")


def _places(text: str) -> Numbers:
    return np.flatnonzero(_KINDS[code_points(text)] < _INVISIBLE)


@dataclass
class Characters:
    """White space and invisible characters are left out. Only white space makes a gap."""

    places: Numbers
    """[characters], where each is in the text."""
    codes: Numbers
    gaps: Numbers

    @classmethod
    def of(cls, text: str, line_breaks: str = "space") -> "Characters":
        """Whatever ends a sentence by `line_breaks` counts as a blank line."""
        codes = code_points(text)
        kinds = _KINDS[codes]
        places = np.flatnonzero(kinds < _INVISIBLE)
        spaces = np.diff(places, append=len(text)) - 1
        wraps = [] if text.isascii() else [each.start() for each in WRAP.finditer(text)]
        if (invisible := kinds == _INVISIBLE).any():
            spaces -= np.add.reduceat(invisible, places, dtype=np.int64)
            # A line of invisible characters is blank.
            text = text_of_codes(np.where(invisible, ord(" "), codes))
        gaps = np.minimum(spaces, Gap.SPACE)
        gaps[np.searchsorted(places, wraps) - 1] = Gap.NONE
        breaks = [each.start() for each in SENTENCE_BREAKS[line_breaks].finditer(text)]
        before = np.searchsorted(places, breaks) - 1
        gaps[before[before >= 0]] = Gap.BLANK_LINE
        return cls(places, codes[places], gaps)

    def respelled(self, typography: Typography) -> tuple[Numbers, Numbers, Numbers]:
        """The codes and gaps in plain spelling, and where each character ends among those.

        A character that is absorbed by the letter before it ends where that letter does.
        """
        replaced = typography.is_replaced.take(self.codes, mode="clip")
        absorbed = np.flatnonzero(typography.is_absorbed.take(self.codes[1:], mode="clip"))
        if not (replaced.any() or len(absorbed)):
            return self.codes, self.gaps, np.arange(len(self.codes))
        follows_letter = np.isin(_KINDS[self.codes[absorbed]], _TAKE_MARKS)
        absorbed = absorbed[follows_letter & (self.gaps[absorbed] == Gap.NONE)] + 1
        replaced[absorbed] = False
        plain = [typography.replacements[char] for char in text_of_codes(self.codes[replaced])]
        lengths = np.ones_like(self.codes)
        lengths[replaced], lengths[absorbed] = list(map(len, plain)), 0
        codes, last = np.repeat(self.codes, lengths), np.cumsum(lengths) - 1
        codes[np.repeat(replaced, lengths)] = code_points("".join(plain))
        gaps = np.zeros_like(codes)
        np.maximum.at(gaps, last, self.gaps)
        for place, mark in zip(last[absorbed], text_of_codes(self.codes[absorbed]), strict=True):
            if mark not in typography.optional:
                codes[place] = code_points(in_usual_width(chr(codes[place]) + mark))[0]
        return codes, gaps, last


def last_characters(tokens: Sequence[Token]) -> tuple[Characters, Numbers]:
    """The text of the tokens, and the index of the character with which each one ends."""
    characters = Characters.of(written(tokens))
    # The two kinds of gap are written with one character and with two.
    stops = np.cumsum([len(each.form) + each.gap for each in tokens])
    return characters, np.searchsorted(characters.places, stops) - 1


def inside_words(codes: Numbers, gaps: Numbers) -> Numbers:
    """Whether each character is a letter with case that another such letter touches."""
    has_case = _KINDS[codes] <= _LAST_WITH_CASE
    return has_case & np.append(has_case[1:], False) & (gaps == Gap.NONE)


class Block(NamedTuple):
    text: str
    places: Numbers
    """Where its visible characters are."""


def blocks(pieces: Iterable[str], size: int) -> Iterator[Block]:
    """The text in blocks of `size` visible characters, which are the same wherever the pieces end.

    A block has all the white space after its last character, and only the first starts with any.
    """
    waiting: list[str] = []
    places, length = np.zeros(0, np.int64), 0
    for part in _parts(pieces, size):
        places, length = np.append(places, _places(part) + length), length + len(part)
        waiting.append(part)
        if len(places) > size:
            text, cut = "".join(waiting), int(places[size])
            yield Block(text[:cut], places[:size])
            waiting, places, length = [text[cut:]], places[size:] - cut, length - cut
    if len(places):
        yield Block("".join(waiting), places)


def paragraph_blocks(pieces: Iterable[str], size: int, line_breaks: str) -> Iterator[Block]:
    """Like `blocks`, but each ends with the last paragraph that it has room for, if there is one.

    A paragraph is therefore cut at the same places wherever it stands, or not at all.
    """
    rest = ""
    for block in blocks(pieces, size):
        rest += block.text
        while len((characters := Characters.of(rest, line_breaks)).places) > size:
            ends = np.flatnonzero(characters.gaps[:size] == Gap.BLANK_LINE)
            count = ends[-1] + 1 if len(ends) else size
            yield Block(rest[: characters.places[count]], characters.places[:count])
            rest = rest[characters.places[count] :]
    if rest:
        yield Block(rest, _places(rest))


def _parts(pieces: Iterable[str], size: int) -> Iterator[str]:
    """The text in parts of `size` characters, so that many short pieces cost no more than one."""
    rest = ""
    for piece in pieces:
        rest += piece
        whole = len(rest) - len(rest) % size
        yield from (rest[start : start + size] for start in range(0, whole, size))
        rest = rest[whole:]
    yield rest


def character_features(codes: Numbers, gaps: Numbers, wanted: Any = slice(None)) -> Numbers:
    """[wanted, templates] hashes: the category with its gaps, and the n-grams that end here."""
    before = gaps_before(gaps)
    letters = _FOLDED[codes].astype(np.uint64)
    spaced = letters * np.uint64(4) + (2 * (before > 0) + (gaps > 0)).astype(np.uint64)
    columns = [(_KINDS[codes] + 32 * (3 * before + gaps)).astype(np.uint64), letters]
    ngrams, factors = spaced, _MIXER * (before[1:] != Gap.BLANK_LINE)
    for _ in range(1, LONGEST_NGRAM):
        shorter, ngrams = ngrams[:-1], spaced.copy()
        ngrams[1:] += shorter * factors
        columns.append(ngrams)
    salts = np.arange(len(columns), dtype=np.uint64) << np.uint64(40)
    mixed = (np.array([each[wanted] for each in columns]) + salts[:, None]) * _MIXER
    mixed = (mixed ^ mixed >> np.uint64(32)) * _MIXER
    return (mixed >> np.uint64(64 - HASH_BITS)).view(np.int64).T


def typography_of(counts: Counts) -> Typography:
    """The spelling of the text in which these character features were counted."""
    letters = dict(counts[_LETTER_TEMPLATE])
    features = character_features(code_points(COUNTED), np.full(len(COUNTED), Gap.SPACE))
    hashes = dict(zip(COUNTED, features[:, _LETTER_TEMPLATE].tolist(), strict=True))
    return Typography(lambda character: letters.get(hashes[character], 0))
