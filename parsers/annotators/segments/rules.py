"""What the segmenter need not learn: addresses, markup, and the words of its lists.

The rules read a text with one space between words and one line feed between paragraphs. They fix
some token ends, and give each token a `Role` for the sentence splitter.
"""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import regex

from parsers.annotators.addresses import find_addresses, is_address
from parsers.annotators.edit_scripts import fold
from parsers.annotators.lexicon import Lexicon
from parsers.annotators.markup import Role, find_entities, find_marks
from parsers.annotators.segments.characters import text_of_codes
from parsers.annotators.segments.sequence_labeller import Numbers
from parsers.annotators.typography import Typography
from treebanks.formats.raw import Gap

_GAPS = {"": Gap.NONE, " ": Gap.SPACE, "\n": Gap.BLANK_LINE}
# Only letters with case are sure to be written with spaces between their words.
_INSIDE_A_WORD = regex.compile(r"(?<=[\p{LC}\p{Nd}]\p{M}*)[\p{LC}\p{Nd}\p{M}]").match
_GOES_BACK = regex.compile(r"(?<=[\p{LC}\p{Nd}]\p{M}*[.'’&_-]?)").match
_GOES_ON = regex.compile(r"[.'’&_-]?[\p{LC}\p{Nd}]").match
_INFLECTION = regex.compile(r"['’-]\p{Ll}").match
# Of brackets that open in mid-sentence, or of a quotation, before a word in lower case.
_END_OF_AN_ASIDE = regex.compile(
    r"[)\]\"”»’'](?<=[!?.].)(?= \p{Ll})(?<=[!?][\"”»’']|[\w,] [(\[][^()\[\]\n]{1,200}[)\]])"
)
_OPENING_MARK = regex.compile(r"[(\[\"'“‘„«](?<!\S.)(?=\w)")
_NEXT_WORD = regex.compile(r"[\p{Pe}\p{Pf}\"']* [\p{Ps}\p{Pi}\"']*(\p{Lu}\p{L}*)").match


@dataclass
class LearntAbbreviations:
    """What `parsers.training.segmenter.punkt` has found in the training text."""

    forms: list[str] = field(default_factory=list)
    common_words: list[str] = field(default_factory=list)
    """Words that are in lower case inside a sentence. With a capital, such a word starts one."""
    keep_full_stop: bool = True
    """Whether the treebank makes one token of an abbreviation and its full stop."""


class _FormMatcher:
    """Finds the forms of a list in a text, in a time that hardly depends on the list's length."""

    def __init__(self, forms: Iterable[str]) -> None:
        self.forms = set(forms)
        self._endings = {form[start:] for form in self.forms for start in range(len(form))}
        last = re.escape("".join({form[-1] for form in self.forms}))
        self._last_characters = re.compile(f"[{last}]") if last else None

    def find(self, text: str) -> list[tuple[int, int]]:
        """Spans that cut no word and do not overlap. The first wins, and then the longest."""
        spans: list[tuple[int, int]] = []
        for last in self._last_characters.finditer(text) if self._last_characters else ():
            start, end = last.span()
            starts = []
            while start >= 0 and (ending := text[start:end]) in self._endings:
                if ending in self.forms:
                    starts.append(start)
                start -= 1
            for start in reversed(starts):
                if not (_INSIDE_A_WORD(text, start) or _INSIDE_A_WORD(text, end)):
                    while spans and spans[-1][0] >= start:
                        spans.pop()
                    if not spans or spans[-1][1] <= start:
                        spans.append((start, end))
                    break
        return spans


def _is_part_of(spans: list[tuple[int, int]], start: int, end: int) -> bool:
    """Whether one of these spans, which are in order, holds this one and more."""
    before = bisect_right(spans, start, key=lambda span: span[0])
    return bool(before) and end <= spans[before - 1][1] and spans[before - 1] != (start, end)


class Ruling:
    """What the rules say about each character of a text."""

    def __init__(self, codes: Numbers, gaps: Numbers) -> None:
        widths = 1 + (gaps > 0)
        self.places = np.cumsum(widths) - widths
        self._written = written = np.full(self.places[-1] + 2, ord(" "), np.uint32)
        written[self.places[gaps == Gap.BLANK_LINE] + 1] = ord("\n")
        self.text = self.spelt_with(codes)
        # These go by the places in `text`, until `arrays` leaves out the gaps.
        self._ends = np.zeros(len(written), np.int8)
        self._roles = np.zeros(len(written), np.int8)
        self._gaps = np.zeros(len(written), np.int8)

    def spelt_with(self, codes: Numbers) -> str:
        self._written[self.places] = codes
        return text_of_codes(self._written)

    def join(self, start: int, end: int, role: int = Role.WORD) -> None:
        """No token ends inside this span."""
        self._ends[start : end - 1], self._roles[start:end] = -1, role

    def token(self, start: int, end: int, role: int, space: str = "") -> None:
        """The span is one token. A reader sees `space` in its place."""
        self.join(start, end, role)
        before = start - 2 if self.text[start - 1] == " " else start - 1
        self._ends[max(before, -1)] = self._ends[end - 1] = 1
        self._gaps[end - 1] = _GAPS[space]

    def arrays(self) -> tuple[Numbers, Numbers, Numbers]:
        """[characters] each: 1 where a token must end and -1 where none may; roles; added gaps."""
        return self._ends[self.places], self._roles[self.places], self._gaps[self.places]


class Rules:
    def __init__(
        self, typography: Typography, learnt: LearntAbbreviations, lexicon: Lexicon
    ) -> None:
        def spellings(forms: Iterable[str]) -> set[str]:
            plain = [" ".join(typography.plain(form).split()) for form in forms]
            return {unicodedata.normalize(n, form) for form in plain for n in ("NFC", "NFD")}

        self._learnt, self._common_words = _FormMatcher(learnt.forms), set(learnt.common_words)
        self._keep_full_stop = learnt.keep_full_stop
        self._abbreviations = spellings(
            each
            for form in lexicon.abbreviations
            for each in (form, form[0].upper() + form[1:], form.upper())
        )
        self._listed = _FormMatcher(self._abbreviations | spellings(lexicon.tokens))

    def is_whole(self, token: str) -> bool:
        return token in self._listed.forms or is_address(token)

    def apply(self, codes: Numbers, gaps: Numbers, as_typed: Numbers | None = None) -> Ruling:
        """Where two rules disagree, the later one holds.

        `as_typed` has the full-width forms, if there were any. They belong to no address or markup.
        """
        ruling = Ruling(codes, gaps)
        text = ruling.text
        typed = text if as_typed is None else ruling.spelt_with(as_typed)
        for match in chain(_END_OF_AN_ASIDE.finditer(text), _OPENING_MARK.finditer(text)):
            ruling.join(match.start(), match.end(), Role.CONTINUING)
        for start, end in self._learnt_abbreviations(text):
            ruling.join(start if self._keep_full_stop else end - 1, end, Role.CONTINUING)
        for start, end, character in find_entities(typed):
            ruling.join(start, end)
            if character in '<>"':
                ruling.token(start, end, Role.WHOLE)
        addresses = list(find_addresses(typed))
        for start, end in addresses:
            # The model decides on an ending, which some treebanks leave on the address.
            (ruling.join if _INFLECTION(text, end) else ruling.token)(start, end, Role.WHOLE)
        for mark in find_marks(typed):
            before = bisect_right(addresses, (mark.start, 0))
            if not (before and mark.end < addresses[before - 1][1]):
                ruling.token(*mark)
        for start, end in self._listed.find(text):
            is_abbreviation = text[start:end] in self._abbreviations
            if _is_part_of(addresses, start, end):
                continue
            if _GOES_BACK(text, start) or (_GOES_ON(text, end) and not is_abbreviation):
                ruling.join(start, end)  # It may be a part of a longer token.
            else:
                ruling.token(start, end, Role.CONTINUING if is_abbreviation else Role.WHOLE)
        return ruling

    def _learnt_abbreviations(self, text: str) -> Iterator[tuple[int, int]]:
        """Those that are sure to be inside a sentence. The networks decide on the others."""
        for start, end in self._learnt.find(text):
            if text[end] in " ,;:)" and text[start - 1] not in ".-'’/":
                following = _NEXT_WORD(text, end)
                if not (following and fold(following[1]) in self._common_words):
                    yield start, end
