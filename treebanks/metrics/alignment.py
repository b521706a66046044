"""Aligning the words of two tokenizations of one text, as the CoNLL 2018 shared task does.

Tokens are spans of the text with its spaces removed. Ordinary words align if their spans are
equal. Around multiword tokens, words align by the longest common subsequence of their forms.

The text is compared in NFD, which gives the same characters wherever tokens are cut.
"""

import bisect
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.formats.conll import multiword_tokens
from treebanks.metrics.pairing import REMEDY

_SPACE = re.compile("[ \u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]")  # Unicode category Zs
_CHARACTERS_AT_ONCE = 2_000


class Word(NamedTuple):
    start: int
    end: int
    form: str
    in_multiword: bool


class Text:
    """The characters of some sentences, and the spans of the sentences, tokens and words."""

    def __init__(self) -> None:
        self.sentences: list[DependencyTree] = []
        self.sentence_spans: list[tuple[int, int]] = []
        self.token_spans: list[tuple[int, int]] = []
        self.words: list[Word] = []
        self.size = 0
        self._tokens: list[str] = []

    def add(self, sentence: DependencyTree) -> None:
        ranges = {first - 1: (last, form) for first, last, form in multiword_tokens(sentence)}
        start, index = self.size, 0
        while index < len(sentence):
            stop, token = ranges.get(index) or (index + 1, sentence.words[index])
            token = _decomposed(_SPACE.sub("", token))
            span = self.size, self.size + len(token)
            forms = map(_decomposed, sentence.words[index:stop]) if index in ranges else [token]
            self.words.extend(Word(*span, form.lower(), index in ranges) for form in forms)
            self.token_spans.append(span)
            self._tokens.append(token)
            index, self.size = stop, span[1]
        self.sentences.append(sentence)
        self.sentence_spans.append((start, self.size))

    @property
    def characters(self) -> str:
        return "".join(self._tokens)

    def sentence_at(self, offset: int) -> DependencyTree | None:
        index = bisect.bisect_right(self.sentence_spans, offset, key=lambda span: span[1])
        return self.sentences[index] if index < len(self.sentences) else None


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFD", text)


def stretches(
    gold: Iterable[DependencyTree], predicted: Iterable[DependencyTree]
) -> Iterator[tuple[Text, Text]]:
    """Two analyses of one text, a few sentences at a time.

    They are cut where both end a sentence with the same token, because no alignment crosses there.
    """
    streams, texts = (iter(gold), iter(predicted)), (Text(), Text())
    check_at = _CHARACTERS_AT_ONCE
    while True:
        behind = texts[1].size < texts[0].size
        if (sentence := next(streams[behind], None)) is None:
            break
        texts[behind].add(sentence)
        if (shared := min(texts[0].size, texts[1].size)) < _CHARACTERS_AT_ONCE:
            continue
        if texts[0].token_spans[-1] == texts[1].token_spans[-1]:
            _check_same_characters(*texts)
            yield texts
            texts, check_at = (Text(), Text()), _CHARACTERS_AT_ONCE
        elif shared >= check_at:
            # Different texts may never meet again, and would then be held whole.
            _check_same_characters(*texts, shared)
            check_at *= 2
    # One more sentence is enough to tell that the other side goes on.
    for sentence in itertools.islice(streams[not behind], 1):
        texts[not behind].add(sentence)
    _check_same_characters(*texts)
    yield texts


def align(gold: Text, predicted: Text) -> dict[int, int]:
    """For each predicted word that has one, the index of its gold word."""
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


def _check_same_characters(gold: Text, predicted: Text, size: int | None = None) -> None:
    sides = gold.characters, predicted.characters
    if sides[0][:size] == sides[1][:size]:
        return
    pairs = itertools.zip_longest(*sides)
    offset = next(place for place, (ours, theirs) in enumerate(pairs) if ours != theirs)
    expected, found = gold.sentence_at(offset), predicted.sentence_at(offset)
    if expected is None or found is None:
        side, lone = ("predicted", expected) if found is None else ("gold", found)
        assert lone is not None
        raise TreeshiftError(
            f"the {side} data ends before sentence {lone.name}", REMEDY, lone.source
        )
    wanted, got = (unicodedata.normalize("NFC", text[offset : offset + 20]) for text in sides)
    raise TreeshiftError(
        f"the text goes on {got!r} where the gold sentence ({expected.name}) goes on {wanted!r}",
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
