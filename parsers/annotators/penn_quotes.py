"""Showing a model of Penn trees the quotes and brackets of running text in its own spelling."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from treebanks.sentence import Sentence

_BRACKETS = {"[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-"}
PRINTED = {"``": '"', "''": '"', "`": "'"} | {code: mark for mark, code in _BRACKETS.items()}
"""How running text has the tokens that Penn trees spell in their own way."""
_OPENING = "``"
_DOUBLE, _SINGLE = frozenset('"“”„«»'), frozenset("'‘’")


class PennQuotes:
    def __init__(self, words: Mapping[str, int], tags: Collection[str]) -> None:
        """A model's counts of words, if it keeps any, and its tags if it builds phrases."""
        self._known = words or tags
        # Some treebanks have Penn's tags, but keep the quotes of their texts.
        self._pairs = words.get(_OPENING, 0) > words.get('"', 0) if words else _OPENING in tags
        self._is_penn = self._pairs or _OPENING in tags

    def respelled(self, sentence: Sentence) -> Sentence:
        """Only a sentence from running text changes: other input is as its author wants it."""
        if not (self._is_penn and sentence.offsets):
            return sentence
        words, inside = [], False
        for place, word in enumerate(sentence.words):
            if word in _DOUBLE:
                inside = _opens(sentence, place, otherwise=not inside)
                choices = [_OPENING if inside else "''"] * self._pairs + [word, '"']
            elif word in _SINGLE:
                choices = ["`"] * (self._pairs and _opens(sentence, place, False)) + [word, "'"]
            elif word in _BRACKETS:
                choices = [word, _BRACKETS[word], word]
            else:
                choices = [word if word.lower() in self._known else word.replace("’", "'")]
            words.append(next((each for each in choices if each in self._known), choices[-1]))
        return replace(sentence, words=words)


def _opens(sentence: Sentence, place: int, otherwise: bool) -> bool:
    """A quote touches what it encloses, so a space on one side only tells which one it is."""
    offsets = sentence.offsets
    space_before = not place or offsets[place - 1][1] < offsets[place][0]
    space_after = place + 1 == len(offsets) or offsets[place][1] < offsets[place + 1][0]
    return otherwise if space_before == space_after else space_before
