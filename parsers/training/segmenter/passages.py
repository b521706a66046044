"""Running text to train a segmenter on: a treebank's sentences, made as untidy as real text."""

import random
import string
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, takewhile

import regex

from parsers.annotators.segments.running_on import Cut
from parsers.annotators.typography import INVISIBLE
from parsers.training.segmenter.abbreviating import Abbreviator
from parsers.training.segmenter.spacing import typeset
from treebanks.formats.raw import Gap, Token

_SENTENCES_IN_A_PASSAGE = 12
_EPOCHS_OF_INVENTIONS = 60
_EPOCHS_TO_LEARN_BY_HEART = 30
_QUOTES = frozenset("\"'“”‘’«»„")
_MANY_HEADINGS = 0.1
"""A treebank has headings of its own if this share of its sentences end without punctuation."""
_VISIBLE = regex.compile(rf"[^\s\p{{Cc}}\p{{Cs}}{INVISIBLE}]", regex.V1).search
_PAIRS = "()", "[]", '""', "“”", "«»"
_EMOJI = range(0x1F300, 0x1F650)
# Letters that the treebank will mostly not have: Latin, Greek, Cyrillic, Hebrew, Hangul.
_ALPHABETS = (0x100, 0x17F), (0x3B1, 0x3C9), (0x430, 0x44F), (0x5D0, 0x5EA), (0xAC00, 0xD7A3)


class Passages:
    def __init__(
        self, cuts: Iterable[Cut], seed: int, abbreviations: float, headings: float
    ) -> None:
        """`abbreviations` and `headings` are as in `SegmenterSettings`."""
        self._chance = random.Random(seed)
        found = [
            ([token for token in tokens if _VISIBLE(token.form)], starts) for starts, tokens in cuts
        ]
        self.sentences = [tokens for tokens, _ in found if tokens]
        self._starts_paragraph = [starts for tokens, starts in found if tokens]
        self._has_spacing = any(not t.gap for tokens in self.sentences for t in tokens[:-1])
        # Where every sentence ends with punctuation, headings and dropped stops would only teach
        # it to cut at names.
        bareness = min(self._share(_ends_bare) / _MANY_HEADINGS, 1)
        self._headings = headings * bareness
        self._dropped_stops, self._lower_cased = 0.01 * bareness, 0.0
        self._plain = [each for each in self.sentences if _is_plain(each)]
        self.abbreviator = Abbreviator(self.sentences, self._chance)
        self._abbreviations = abbreviations * self.abbreviator.applies
        self._inventiveness, self._moving = 1.0, 0.0

    def _share(self, holds: Callable[[list[Token]], bool]) -> float:
        return sum(map(holds, self.sentences)) / (len(self.sentences) or 1)

    def imitate(self, other: "Passages") -> None:
        """Drop final stops and lower the case of sentences, as often as the other text does."""
        self._dropped_stops = max(other._share(_ends_bare) - self._share(_ends_bare), 0)
        self._lower_cased = max(other._share(_starts_lower) - self._share(_starts_lower), 0)

    def plan(self, epochs: float) -> None:
        """If there are many epochs, invent fewer abbreviations in each, and move more sentences.

        A small treebank is soon learnt by heart, while each invention is new. At the full rate,
        the networks would learn from the inventions alone what a full stop by a rare word means.
        In their own order, the sentences would show the same few boundaries again and again.
        """
        self._inventiveness = _EPOCHS_OF_INVENTIONS / max(epochs, _EPOCHS_OF_INVENTIONS)
        self._moving = 0.5 * min(epochs / _EPOCHS_TO_LEARN_BY_HEART, 1)

    def epoch(self) -> Iterator[list[list[Token]]]:
        """Each sentence once, in passages of a few that end with a blank line."""
        cuts = [0]
        while cuts[-1] < len(self.sentences):
            cuts.append(cuts[-1] + self._chance.randint(1, _SENTENCES_IN_A_PASSAGE))
        spans = list(pairwise(cuts))
        self._chance.shuffle(spans)
        return (self._passage(range(a, min(b, len(self.sentences)))) for a, b in spans)

    def endless(self) -> Iterator[list[list[Token]]]:
        while True:
            yield from self.epoch()

    def _happens(self, probability: float) -> bool:
        return self._chance.random() < probability

    def _passage(self, numbers: range) -> list[list[Token]]:
        respell = self._spelling()
        has_paragraphs = self._happens(0.7)
        passage: list[list[Token]] = []
        for number in numbers:
            is_last = number == numbers[-1]
            is_last = is_last or (has_paragraphs and self._starts_paragraph[number + 1])
            tokens = self.sentences[number].copy()
            if _is_plain(tokens):
                if self._happens(self._moving):
                    tokens = self._chance.choice(self._plain).copy()
                tokens = self._quoted(tokens)
            if not self._has_spacing and self._happens(0.8):
                tokens = typeset(tokens)
            if self._abbreviations:
                previous = passage[-1][-1] if passage else None
                after_full_stop = bool(previous and previous[:2] == (".", Gap.SPACE))
                tokens = self._with_false_ends(tokens, after_full_stop)
            tokens = self._untidy(tokens, is_last)
            if respell:
                tokens = [each._replace(form=respell(each.form)) for each in tokens]
            passage.append(tokens)
        if self._headings and _may_have_heading(passage[0]) and self._happens(self._headings):
            passage[:0] = filter(None, [self._heading()])
        return passage

    def _quoted(self, tokens: list[Token]) -> list[Token]:
        """Now and then, quote the sentence, or the question or exclamation that it begins with."""
        stops = [n for n, each in enumerate(tokens[:-2], 1) if each.form in ("?", "!") and n > 1]
        if not self._happens(0.4 if stops else 0.03):
            return tokens
        stop = stops[-1] if stops else len(tokens)
        last = tokens[stop - 1]
        marks = Token('"', Gap.NONE, "PUNCT"), Token('"', last.gap, "PUNCT")
        inside = [*tokens[: stop - 1], last._replace(gap=Gap.NONE)]
        return [marks[0], *inside, marks[1], *tokens[stop:]]

    def _heading(self) -> list[Token]:
        """A few words up to a noun. With line breaks as spaces, only a capital shows their end."""
        chance = self._chance
        tokens = chance.choice(self.sentences)
        nouns = [n for n, each in enumerate(tokens) if each.tag == "NOUN" and each.form.islower()]
        candidates = tokens[: chance.choice(nouns) + 1] if nouns else []
        last_words = reversed(candidates[-chance.choice([1, 1, 2, 3, 4, 6, 8]) :])
        words = list(takewhile(lambda each: each.form.isalpha(), last_words))[::-1]
        words[:1] = [each._replace(form=each.form[0].upper() + each.form[1:]) for each in words[:1]]
        return [each._replace(gap=Gap.SPACE) for each in words]

    def _spelling(self) -> Callable[[str], str] | None:
        ways: dict[Callable[[str], str] | None, float] = {
            None: 0.85,
            str.lower: 0.05,
            str.upper: 0.01,
            lambda form: unicodedata.normalize("NFD", form): 0.02,
            lambda form: form.replace("'", "’").replace('"', self._chance.choice("“”")): 0.07,
        }
        return self._chance.choices(list(ways), list(ways.values()))[0]

    def _with_false_ends(self, tokens: list[Token], after_full_stop: bool) -> list[Token]:
        """Add punctuation that ends no sentence, or make a sentence's end look like none."""
        if self._happens(self._abbreviations * self._inventiveness):
            tokens = self.abbreviator.with_abbreviation(tokens)
        if self._happens(2 * self._abbreviations):
            tokens = self.abbreviator.with_rare_edges(tokens, after_full_stop)
        if self._happens(0.01):
            self._insert(tokens, self._interruption())
        return tokens

    def _untidy(self, tokens: list[Token], ends_paragraph: bool) -> list[Token]:
        gap = tokens[-1].gap
        if self._lower_cased and self._happens(self._lower_cased):
            tokens = [each._replace(form=each.form.lower()) for each in tokens]
        if len(tokens) > 1 and _category(tokens[-1].form[0]) == "Po":
            if self._happens(0.2 if ends_paragraph else self._dropped_stops):
                tokens.pop()
            elif tokens[-1].form == "." and self._happens(0.02):
                tokens[-1] = tokens[-1]._replace(form=self._chance.choice("?!"))
        if self._happens(0.05):
            self._insert(tokens, self._stranger())
        if self._happens(0.01):
            tokens[-1] = tokens[-1]._replace(gap=self._chance.choice([Gap.NONE, Gap.SPACE]))
            tokens.append(self._emoji())
        # Some treebanks record no space between sentences, which their language's writers do put.
        if not gap and self._happens(0.3):
            gap = Gap.SPACE
        tokens[-1] = tokens[-1]._replace(gap=Gap.BLANK_LINE if ends_paragraph else gap)
        return tokens

    def _insert(self, tokens: list[Token], new: list[Token]) -> None:
        """Insert the new tokens after a random word. They end with the gap that the word had."""
        place = self._chance.randrange(len(tokens))
        if tokens[place].form[-1].isalnum() and place + 1 < len(tokens):
            new[-1] = new[-1]._replace(gap=tokens[place].gap)
            may_cling = new[0].tag == "SYM" or new[0].form in ("...", "—")
            clings = new[0].form in ",;:" or (may_cling and self._happens(0.3))
            if clings and _category(tokens[place + 1].form[0])[0] == "P":
                return
            before = tokens[place]._replace(gap=Gap.NONE if clings else Gap.SPACE)
            tokens[place : place + 1] = before, *new

    def _stranger(self) -> list[Token]:
        """Something that a small or tidy treebank may never show."""
        chance, kind = self._chance, self._chance.randrange(6)
        if kind == 0:
            return [self._emoji()]
        if kind == 1:
            return [Token(chance.choice(",,;:"), Gap.SPACE, "PUNCT")]
        if kind == 2:
            opening, closing = (Token(mark, Gap.NONE, "PUNCT") for mark in chance.choice(_PAIRS))
            word = chance.choice(chance.choice(self.sentences))._replace(gap=Gap.NONE)
            return [opening, word, closing] if word.form.isalpha() else [self._emoji()]
        if kind == 3:
            first, last = chance.choice(_ALPHABETS)
            letters = (chr(chance.randint(first, last)) for _ in range(chance.randint(2, 9)))
            return [Token("".join(letters), Gap.SPACE, "X")]
        return [Token(self._address(), Gap.SPACE, "X")]

    def _interruption(self) -> list[Token]:
        """Punctuation that often ends a sentence, for a place where it does not."""
        chance = self._chance
        if self._happens(0.3):
            return [Token(chance.choice(["...", "...", "—"]), Gap.SPACE, "PUNCT")]
        words = [each for each in chance.choice(self.sentences) if each.form.isalpha()]
        inside = [each._replace(gap=Gap.SPACE) for each in words[: chance.randint(1, 4)]]
        inside[-1:] = [each._replace(gap=Gap.NONE) for each in inside[-1:]]
        pair = chance.choice(["()", *_PAIRS])
        opens, *closes = (
            Token(m, Gap.NONE, "PUNCT") for m in (pair[0], chance.choice("!?"), pair[1])
        )
        return [opens, *inside, *closes]

    def _emoji(self) -> Token:
        return Token(chr(self._chance.choice(_EMOJI)), Gap.SPACE, "SYM")

    def _address(self) -> str:
        """An invented URL or mail address."""
        chance = self._chance

        def name(letters: str = string.ascii_lowercase) -> str:
            return "".join(chance.choices(letters, k=chance.randint(2, 8)))

        host = f"{name()}.{chance.choice(['com', 'org', 'net', name()[:2]])}"
        if self._happens(0.2):
            return f"{name()}{chance.choice(['', '.', '_'])}{name()}@{host}"
        letters = string.ascii_lowercase * 3 + string.ascii_uppercase + string.digits
        marks = ["/", *chance.choices("//-_.?=&#%", k=5)][: chance.randint(0, 6)]
        start = chance.choice(["http://", "https://", "https://www.", "www."])
        return start + host + "".join(mark + name(letters) for mark in marks)


_category = unicodedata.category


def _ends_bare(tokens: list[Token]) -> bool:
    return tokens[-1].form[-1].isalnum()


def _starts_lower(tokens: list[Token]) -> bool:
    return tokens[0].form[0].islower()


def _is_plain(tokens: list[Token]) -> bool:
    """Whether a sentence can stand anywhere: it has a clear end, and no quotation marks."""
    return tokens[-1].form in (".", "?", "!") and _QUOTES.isdisjoint(each.form for each in tokens)


def _may_have_heading(tokens: list[Token]) -> bool:
    """A heading before a name or a fragment would teach the splitter to cut at any capital."""
    first = tokens[0]
    starts_plainly = first.form.istitle() and len(first.form) > 1 and first.tag != "PROPN"
    return starts_plainly and len(tokens) > 10 and tokens[-1].form == "."
