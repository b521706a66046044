"""Aligning the words of two tokenizations of one text, as the CoNLL 2018 shared task does.

Tokens are spans of the text with its spaces removed. Ordinary words align if their spans are
equal. Around multiword tokens, words align by the longest common subsequence of their forms.
"""

import bisect
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from treebanks.errors import TreeshiftError
from treebanks.formats.conll import multiword_tokens
from treebanks.metrics.pairing import REMEDY
from treebanks.sentence import Sentence

_SPACE = re.compile("[ \u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]")  # Unicode category Zs


class Word(NamedTuple):
    start: int
    end: int
    form: str
    in_multiword: bool


class Text:
    """The characters of a corpus, and the spans of its sentences, tokens and words."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self.sentences = sentences
        self.sentence_spans: list[tuple[int, int]] = []
        self.token_spans: list[tuple[int, int]] = []
        self.words: list[Word] = []
        tokens, offset = [], 0
        for sentence in sentences:
            start = offset
            ranges = {first - 1: (last, form) for first, last, form in multiword_tokens(sentence)}
            index = 0
            while index < len(sentence):
                stop, token = ranges.get(index) or (index + 1, sentence.words[index])
                token = _SPACE.sub("", token)
                span = offset, offset + len(token)
                forms = sentence.words[index:stop] if index in ranges else [token]
                self.words.extend(Word(*span, form.lower(), index in ranges) for form in forms)
                self.token_spans.append(span)
                tokens.append(token)
                index, offset = stop, span[1]
            self.sentence_spans.append((start, offset))
        self.characters = "".join(tokens)

    def sentence_at(self, offset: int) -> Sentence | None:
        index = bisect.bisect_right(self.sentence_spans, offset, key=lambda span: span[1])
        return self.sentences[index] if index < len(self.sentences) else None


def align(gold: Text, predicted: Text) -> dict[int, int]:
    """For each predicted word that has one, the index of its gold word."""
    _check_same_characters(gold, predicted)
    links: dict[int, int] = {}
    g = p = 0
    while g < len(gold.words) and p < len(predicted.words):
        ours, theirs = gold.words[g], predicted.words[p]
        if ours.in_multiword or theirs.in_multiword:
            golds, predictions = _multiword_region(gold.words, predicted.words, g, p)
            common = _common_subsequence(
                [gold.words[index].form for index in golds],
                [predicted.words[index].form for index in predictions],
            )
            links.update((predictions[right], golds[left]) for left, right in common)
            g, p = golds.stop, predictions.stop
        elif (ours.start, ours.end) == (theirs.start, theirs.end):
            links[p] = g
            g, p = g + 1, p + 1
        elif ours.start <= theirs.start:
            g += 1
        else:
            p += 1
    return links


def _check_same_characters(gold: Text, predicted: Text) -> None:
    if gold.characters == predicted.characters:
        return
    pairs = itertools.zip_longest(gold.characters, predicted.characters)
    offset = next(at for at, (ours, theirs) in enumerate(pairs) if ours != theirs)
    expected, found = gold.sentence_at(offset), predicted.sentence_at(offset)
    if expected is None or found is None:
        side, lone = ("predicted", expected) if found is None else ("gold", found)
        assert lone is not None
        raise TreeshiftError(
            f"the {side} data ends before sentence {lone.name}", REMEDY, lone.source
        )
    raise TreeshiftError(
        f"the text goes on {predicted.characters[offset : offset + 20]!r} where the gold "
        f"sentence ({expected.name}) goes on {gold.characters[offset : offset + 20]!r}",
        REMEDY,
        found.source,
    )


def _multiword_region(
    gold: list[Word], predicted: list[Word], g: int, p: int
) -> tuple[range, range]:
    """The words on each side that a chain of overlapping multiword tokens covers."""
    sides, cursors = (gold, predicted), [g, p]
    opener = 0 if gold[g].in_multiword else 1
    token, facing = sides[opener][cursors[opener]], sides[1 - opener][cursors[1 - opener]]
    if not facing.in_multiword and facing.start < token.start:
        cursors[1 - opener] += 1
    starts, end = cursors.copy(), token.end
    while True:
        upcoming = [
            (sides[side][cursor], side)
            for side, cursor in enumerate(cursors)
            if cursor < len(sides[side])
        ]
        if not any(w.start < end if w.in_multiword else w.end <= end for w, _ in upcoming):
            return range(starts[0], cursors[0]), range(starts[1], cursors[1])
        word, side = min(upcoming, key=lambda pair: pair[0].start)
        if word.in_multiword:
            end = max(end, word.end)
        cursors[side] += 1


def _common_subsequence(left: list[str], right: list[str]) -> list[tuple[int, int]]:
    longest = [[0] * (len(right) + 1) for _ in range(len(left) + 1)]
    for i in range(len(left) - 1, -1, -1):
        for j in range(len(right) - 1, -1, -1):
            diagonal = longest[i + 1][j + 1] + (left[i] == right[j])
            longest[i][j] = max(diagonal, longest[i + 1][j], longest[i][j + 1])
    pairs = []
    i = j = 0
    while i < len(left) and j < len(right):
        if left[i] == right[j]:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif longest[i + 1][j] == longest[i][j]:
            i += 1
        else:
            j += 1
    return pairs
