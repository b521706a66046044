"""Finding a language's abbreviations in unlabelled text, after Punkt (Kiss and Strunk 2006).

An abbreviation is a short word that nearly always has a full stop. It may still end a sentence, and
Punkt's orthographic heuristic tells when: the next word has a capital that it usually lacks.

Two things differ from the paper. Case is kept, so `Mass.` can be an abbreviation though `mass` is
a word. And the penalty for a missing full stop grows with the share of such uses, and not with
their number, which in millions of words would rule out the commonest abbreviations.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

import regex

from parsers.annotators.typography import PLAIN
from treebanks.files import decoded_lines, open_input
from treebanks.paths import TEXT_EXTENSIONS, Paths, find_files

_WORD = regex.compile(
    r"(?<![\w.'’/@-])(\p{L}[\p{L}\p{M}]*+(?:\.\p{L}{1,3}+(?=\.))*+)(\.(?![.\w]))?"
)
_AFTER_FULL_STOP = regex.compile(
    r"[\p{Pe}\p{Pf}\"']*\s+[\p{Ps}\p{Pi}\"']*(\p{L}+|\d)|([,;:])"
).match
_MAIL_ADDRESS = regex.compile(r"(?<![\w.%+'-])[\w.%+'-]++@\w[\w.-]*+")
_WITH_FULL_STOP = 0.99
"""The probability that an abbreviation has its full stop."""
_LINES_AT_ONCE = 1_000
_THRESHOLD = 0.3
_MOST_WORDS = 50_000


def paragraphs_of(paths: Paths) -> Iterator[str]:
    """The text of the files in plain spelling, up to each blank line or in parts of many lines."""
    for file in find_files(paths, TEXT_EXTENSIONS):
        for name, stream in open_input(file, TEXT_EXTENSIONS):
            lines = map(str.strip, decoded_lines(stream, name, None))
            for _, paragraph in groupby(lines, bool):
                while part := " ".join(islice(paragraph, _LINES_AT_ONCE)):
                    yield PLAIN.plain(part)


def _without_addresses(text: str) -> str:
    """The name in a mail address is no word of the language, and must not be saved as one."""
    return _MAIL_ADDRESS.sub("@", text) if "@" in text else text


class Punkt:
    def __init__(self, paragraphs: Iterable[str]) -> None:
        self._with_stop: Counter[str] = Counter()
        self._without_stop: Counter[str] = Counter()
        self._after_stop: Counter[tuple[str, str]] = Counter()
        """Pairs of a word with a full stop and the word, digit or mark that follows it."""
        self._inside: Counter[str] = Counter()
        """The words that follow a word in lower case, and so start no sentence."""
        for text in map(_without_addresses, paragraphs):
            continues_at = -1
            for match in _WORD.finditer(text):
                word, has_stop = match.groups()
                (self._with_stop if has_stop else self._without_stop)[word] += 1
                if match.start() == continues_at:
                    self._inside[word] += 1
                continues_at = match.end() + 1 if word.islower() and not has_stop else -1
                if has_stop and (following := _AFTER_FULL_STOP(text, match.end())):
                    self._after_stop[word, following[1] or following[2]] += 1

    def common_words(self) -> list[str]:
        """The words that are mostly in lower case inside a sentence. One use is no evidence."""
        inside = self._inside
        words = [
            w for w, n in inside.most_common() if w.islower() and n > max(inside[w.title()], 1)
        ]
        return sorted(words[:_MOST_WORDS])

    def abbreviations(self) -> list[str]:
        """The abbreviations, with their full stops. Each was seen where a sentence goes on."""
        continued: Counter[str] = Counter()
        for (word, following), times in self._after_stop.items():
            continued[word] += times * self._continues(following)
        stops = self._with_stop.total()
        rate = (stops + 1) / (stops + self._without_stop.total() + 2)
        return sorted(
            f"{word}."
            for word, times in self._with_stop.items()
            if self._score(word, rate) >= _THRESHOLD and 3 * continued[word] >= max(times, 4)
        )

    def _continues(self, following: str) -> bool:
        """Whether the word is no sign of a new sentence: it has no capital, or it is a name."""
        return (
            not following[0].isupper() or self._inside[following] > self._inside[following.lower()]
        )

    def _score(self, word: str, rate: float) -> float:
        """The paper's scaled log-likelihood ratio. `rate` is the share of words with a stop."""
        with_stop, without = self._with_stop[word], self._without_stop[word]
        ratio = 2 * (
            with_stop * math.log(_WITH_FULL_STOP / rate)
            + without * math.log((1 - _WITH_FULL_STOP) / (1 - rate))
        )
        inner_stops = word.count(".")
        length = len(word) - inner_stops
        penalty = length ** -(10 * without / (with_stop + without))
        return ratio * math.exp(-length) * (inner_stops + 1) * penalty
