"""The plain spelling of typeset text, which is what a treebank mostly has.

Invisible characters are dropped. Curly quotes, ligatures and the like become the plain characters
that they stand for, unless the treebank itself prefers the typographic ones.
"""

import unicodedata
from collections.abc import Callable, Sequence
from itertools import compress
from operator import not_
from typing import cast

import numpy as np
import regex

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
        usual = max(_APOSTROPHES, key=count)
        self.replacements |= dict.fromkeys(_APOSTROPHES.replace(usual, ""), usual)
        if not usual.isascii():
            self.replacements = {c: p.replace("'", usual) for c, p in self.replacements.items()}
        self.is_replaced = np.zeros(0x10000, bool)
        """By code point. The last entry stands for all higher ones."""
        self.is_replaced[list(map(ord, self.replacements))] = True
        self._table = str.maketrans(self.replacements)
        self._cache: dict[str, str] = {}
        self._keeps_ascii = usual.isascii()

    def plain(self, word: str) -> str:
        """The word as the treebank would spell it. One that is wholly invisible stays as it is."""
        if self._is_plain(word):
            return word
        visible = _DROPPED.sub("", word)
        if visible != word:  # Two spaces may have come together.
            visible = " ".join(visible.split())
        return visible.translate(self._table) or word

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


PLAIN = Typography()
