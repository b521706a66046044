"""The plain spelling of typeset text, which is what a treebank mostly has.

Invisible characters are dropped. Curly quotes, ligatures and the like become the plain characters
that they stand for, unless the treebank itself prefers the typographic ones. So do full-width and
half-width forms. Optional vowel points are dropped if the treebank is written without them.
"""

import unicodedata
from collections.abc import Callable, Sequence
from itertools import compress
from operator import not_
from typing import cast

import numpy as np
import regex

from treebanks.formats.raw import WRAP

INVISIBLE = r"[[\p{Default_Ignorable_Code_Point}\p{Cc}\ufff9-\ufffb]--[\s\x1c-\x1f]]"
"""Soft hyphens, zero-width and direction marks, the byte-order mark, and control codes."""
JOINER = (
    r"(?<=[\p{Lo}\p{M}\p{So}\p{Emoji_Modifier}])"
    r"[\p{Join_Control}\p{Variation_Selector}\u180e\U000e0020-\U000e007f]"
)
"""An invisible character that is part of the spelling, as in Persian, Indic scripts and emoji."""
_DROPPED = regex.compile(rf"(?!{JOINER}){INVISIBLE}", regex.V1)
_APOSTROPHES = "'’ʼ"


_PUNCTUATION = (
    dict.fromkeys("‘‚‛", "'")
    | dict.fromkeys("“”„‟", '"')
    | dict.fromkeys("\u2010\u2011", "-")
    | {"…": "..."}
)
# The Latin, Armenian and Arabic ligatures, and the shapes of Arabic letters that a PDF holds.
_LIGATURES = {
    chr(code): plain
    for code in (*range(0xFB00, 0xFB18), *range(0xFB50, 0xFDF0), *range(0xFE80, 0xFEFD))
    if (plain := unicodedata.normalize("NFKC", chr(code))) != chr(code) and " " not in plain
}
USUAL_WIDTHS = {
    chr(code): chr(int(parts[1], 16))
    for code in range(0xFF01, 0xFFEF)
    if (parts := unicodedata.decomposition(chr(code)).split())
}
"""For each full-width or half-width form, the character that it is a form of."""
_WIDTH_TABLE = str.maketrans(USUAL_WIDTHS)
VOICING_MARKS = "\u3099\u309a"
"""Half-width kana have these as characters of their own, and the usual kana have them built in."""
_ABJADS = "".join(map(chr, range(0x590, 0x750)))
_CONSONANTS = regex.findall(r"\p{Lo}", _ABJADS)
_TATWEEL = "\u0640"
# Unicode gives each vowel point a combining class of its own. Hebrew's accents come with them.
_POINTS = "".join(
    char
    for char in _ABJADS
    if 10 <= unicodedata.combining(char) <= 36 or "ACCENT" in unicodedata.name(char, "")
)
_LETTERS_FOR_A_POINT = 20
"""A treebank with more letters than this for each point is written without points."""
COUNTED = "".join(
    [*_PUNCTUATION, *_APOSTROPHES, '"-.', *USUAL_WIDTHS, *USUAL_WIDTHS.values(), _ABJADS]
)
"""All the characters whose counts `Typography` may ask for."""
_CACHED_FORMS = 100_000


class Typography:
    def __init__(self, count: Callable[[str], int] = lambda character: 0) -> None:
        """`count` says how often the treebank has a character. By default all become plain."""
        # Opening and closing quotes share the uses of one plain quote, so half as many will do.
        self.replacements = _LIGATURES | {
            typographic: plain
            for typographic, plain in _PUNCTUATION.items()
            if 2 * count(typographic) <= count(plain[0])
        }
        self.replacements |= {
            form: plain for form, plain in USUAL_WIDTHS.items() if count(form) <= count(plain)
        }
        letters, points = (sum(map(count, each)) for each in (_CONSONANTS, _POINTS))
        self.optional = _TATWEEL * (letters > 0) + _POINTS * (
            _LETTERS_FOR_A_POINT * points < letters
        )
        """The characters that are dropped where they follow a letter."""
        self._optional = self.optional and regex.compile(
            rf"(?<=[\p{{Lo}}\p{{Lm}}\p{{Mn}}])[{self.optional}]"
        )
        usual = max(_APOSTROPHES, key=count)
        self.replacements |= dict.fromkeys(_APOSTROPHES.replace(usual, ""), usual)
        if not usual.isascii():
            self.replacements = {c: p.replace("'", usual) for c, p in self.replacements.items()}
        self.is_replaced = np.zeros(0x10000, bool)
        """By code point. The last entry stands for all higher ones."""
        self.is_replaced[list(map(ord, self.replacements))] = True
        self.is_absorbed = np.zeros(0x10000, bool)
        """Likewise, whether the character has no place of its own after a letter."""
        voicing = [*VOICING_MARKS, *(c for c, p in self.replacements.items() if p in VOICING_MARKS)]
        self.is_absorbed[list(map(ord, [*self.optional, *voicing]))] = True
        self._table = str.maketrans(self.replacements)
        self._cache: dict[str, str] = {}
        self._keeps_ascii = usual.isascii()

    def plain(self, word: str) -> str:
        """The word as the treebank would spell it. One that is wholly invisible stays as it is."""
        if self._is_plain(word):
            return word
        visible = _DROPPED.sub("", word if word.isprintable() else WRAP.sub("", word))
        if visible != word:  # Two spaces may have come together.
            visible = " ".join(visible.split())
        visible = _voiced(visible.translate(self._table))
        return (self._optional.sub("", visible) if self._optional else visible) or word

    def plain_words(self, words: Sequence[str]) -> Sequence[str]:
        """The same, quickly for many. It returns the very sequence if no word changes."""
        if self._is_plain("".join(words)):
            return words
        found = list(map(self._cache.get, words))
        if None in found:
            if len(self._cache) >= _CACHED_FORMS:
                self._cache.clear()
            for index in compress(range(len(words)), map(not_, found)):
                found[index] = self._cache[words[index]] = self.plain(words[index])
        return words if found == list(words) else cast(list[str], found)

    def _is_plain(self, text: str) -> bool:
        return self._keeps_ascii and text.isascii() and text.isprintable()


def _voiced(text: str) -> str:
    has_marks = VOICING_MARKS[0] in text or VOICING_MARKS[1] in text
    return unicodedata.normalize("NFC", text) if has_marks else text


def in_usual_width(text: str) -> str:
    return text if text.isascii() else _voiced(text.translate(_WIDTH_TABLE))


PLAIN = Typography()
