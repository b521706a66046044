"""Invented abbreviations, from which a segmenter learns the shape and context of real ones.

A treebank has too few to teach them by rote. The invented ones are shortened words of the treebank
itself, so they suit its script and spelling. They stand where abbreviations stand in any language:
in place of a word, before a number or a name, or after a name.
"""

import random
from collections import Counter
from collections.abc import Sequence
from itertools import chain, pairwise

from treebanks.formats.raw import Gap, Token

_NAMES = "PROPN", "NNP", "NE"
_LONGEST_STEM = 6
_COMMON = 1 / 10_000
"""A form that is more frequent than this is a word, and seldom an abbreviation too."""


def _has_case(form: str) -> bool:
    return form.isalpha() and form.lower() != form.upper()


def _is_name(token: Token) -> bool:
    return token.tag in _NAMES and token.form[0].isupper()


def keeps_full_stop(sentences: Sequence[Sequence[Token]]) -> bool:
    """Whether a full stop after a very short word in mid-sentence is mostly part of that word."""
    balance = 0
    for token, following in chain.from_iterable(pairwise(each[:-1]) for each in sentences):
        stem = token.form.removesuffix(".")
        if stem.isalpha() and len(stem) <= 3:
            balance += stem != token.form
            balance -= following.form == "." and not token.gap and following.gap == Gap.SPACE
    return balance >= 0


class Abbreviator:
    def __init__(self, sentences: Sequence[Sequence[Token]], chance: random.Random) -> None:
        self._chance = chance
        tokens = list(chain.from_iterable(sentences))
        counts = Counter(each.form.lower() for each in tokens if _has_case(each.form))
        self._common = {w for w, times in counts.items() if times > max(_COMMON * len(tokens), 3)}
        self._long_words = [word for word in counts if len(word) > 4]
        self._short_words = [w for w in counts if len(w) == 2] or [w[:2] for w in counts]
        self._names = [each for each in tokens if _is_name(each) and each.form.isalpha()]
        self.keeps_full_stop = keeps_full_stop(sentences)
        full_stops = sum(each[-1].form.endswith(".") for each in sentences)
        self.applies = bool(self._long_words) and 10 * full_stops > len(sentences)
        """Whether the script has case, and a full stop can be taken for the end of a sentence."""

    def with_abbreviation(self, tokens: list[Token]) -> list[Token]:
        """The sentence with one more abbreviation inside it, if it has a place for one."""
        places = range(len(tokens) - 1)
        spaced = [p for p in places if not p or tokens[p - 1].gap or tokens[p - 1].form == "("]
        words = [p for p in spaced if _has_case(tokens[p].form) and not tokens[p].words]
        names = [p for p in spaced if _is_name(tokens[p]) and not (p and _is_name(tokens[p - 1]))]
        nouns = [p for p in words if tokens[p].tag.startswith("N")] or words
        numbers = [p for p in spaced if tokens[p].form[0].isdigit()]
        if not words:
            return tokens
        kind = self._chance.choices(
            ["word", "number", "title", "suffix", "citation", "aside"], [3, 3, 5, 1, 2, 2]
        )[0]
        place = self._chance.choice(words if kind in ("word", "aside") else nouns)
        if kind == "word":
            new = [self._abbreviation(capitals=0.3)]
        elif kind == "number":
            place = self._chance.choice(numbers or [place])
            new = [self._abbreviation(capitals=0.5), tokens[place] if numbers else self._number()]
        elif kind == "aside":
            new = [tokens[place]._replace(gap=Gap.SPACE), *self._aside()]
        else:
            place = self._chance.choice(names or [place])
            name = tokens[place] if names else self._name()
            new = self._around_name(name._replace(gap=Gap.SPACE), kind)
        if not place and tokens[0].form[0].isupper():
            new[0] = new[0]._replace(form=new[0].form[0].upper() + new[0].form[1:])
        new[-1] = new[-1]._replace(gap=tokens[place].gap)
        if new[-1].form.endswith(".") and not (new[-1].gap or tokens[place + 1].form in ",;:)"):
            return tokens
        if not self.keeps_full_stop:
            new = list(chain.from_iterable(map(without_full_stop, new)))
        return [*tokens[:place], *new, *tokens[place + 1 :]]

    def with_rare_edges(self, tokens: list[Token], after_full_stop: bool) -> list[Token]:
        """The sentence with an invented first word or last word, next to a full stop.

        Without these, any full stop next to an unknown word would look like an abbreviation's.
        """
        chance, first = self._chance, tokens[0]
        if chance.random() < 0.6:
            is_capitalized = _has_case(first.form) and first.form[0].isupper()
            if not (after_full_stop and is_capitalized) or first.words:
                return tokens
            return [first._replace(form=self._name().form), *tokens[1:]]
        if len(tokens) < 3 or tokens[-1].form != "." or not _has_case(tokens[-2].form):
            return tokens
        stem, name = self._stem(), self._name().form
        forms = [stem, stem.upper(), stem.capitalize(), name, name.lower()]
        form = chance.choices(forms, [6, 4, 1, 3, 3])[0]
        return [*tokens[:-2], Token(form, tokens[-2].gap, tokens[-2].tag), tokens[-1]]

    def _around_name(self, name: Token, kind: str) -> list[Token]:
        chance = self._chance
        if kind == "title":
            titles = [self._abbreviation(capitals=0.97) for _ in range(chance.choice([1, 1, 1, 2]))]
            initials = [self._initial() for _ in range(chance.choice([1, 1, 2]))]
            return [*chance.choice([titles, titles, titles, initials, titles[:1] + initials]), name]
        if kind == "suffix":
            return [name, self._abbreviation(capitals=0.9)]
        authors = [name, Token(chance.choice(self._short_words), Gap.SPACE, "X")]
        authors.append(self._abbreviation(capitals=0, longest=3))
        year = Token(str(chance.randint(1900, 2030)), Gap.NONE, "NUM")
        comma = [authors[-1]._replace(gap=Gap.NONE), Token(",", Gap.SPACE, "PUNCT"), year]
        return chance.choice(
            [
                authors,
                [*authors, year],
                [*authors[:-1], *comma],
                [*authors, *_enclosed([year], "()")],
                [*authors, *_enclosed([year], "()")],
                [*authors, *_enclosed([self._number()], "[]")],
            ]
        )

    def _aside(self) -> list[Token]:
        what = self._chance.choice([self._number, self._number, self._name])()
        return _enclosed([self._abbreviation(capitals=0.6), what], "()")

    def _abbreviation(self, capitals: float, longest: int = _LONGEST_STEM) -> Token:
        """`capitals` is the probability that the result starts with a capital."""
        chance, has_capital = self._chance, self._chance.random() < capitals
        if longest == _LONGEST_STEM and chance.random() < 0.12:
            parts = [
                self._stem()[: chance.choice([1, 1, 1, 2])] for _ in range(chance.randint(2, 3))
            ]
        else:
            parts = [
                self._stem()[
                    : min(longest, 4) if has_capital and chance.random() < 0.8 else longest
                ]
            ]
        form = "".join(f"{part.capitalize() if has_capital else part}." for part in parts)
        return Token(form, Gap.SPACE, "PROPN" if has_capital else "NOUN")

    def _stem(self) -> str:
        """The start of a word, or its start and its last letter."""
        chance = self._chance
        while True:
            word = chance.choice(self._long_words)
            length = chance.choices(range(1, _LONGEST_STEM + 1), [1, 4, 7, 5, 1.5, 1])[0]
            stem = word[: min(length, len(word) - 2)]
            if length in (2, 3, 4) and chance.random() < 0.25:
                stem = stem[:-1] + word[-1]
            if stem not in self._common or chance.random() < 0.1:
                return stem

    def _initial(self) -> Token:
        return Token(f"{self._stem()[0].upper()}.", Gap.SPACE, "PROPN")

    def _name(self) -> Token:
        if self._names and self._chance.random() < 0.7:
            return Token(self._chance.choice(self._names).form, Gap.SPACE, "PROPN")
        start, end = self._chance.choices(self._long_words, k=2)
        return Token((start[:3] + end[-self._chance.randint(2, 7) :]).title(), Gap.SPACE, "PROPN")

    def _number(self) -> Token:
        chance = self._chance
        number = str(chance.randint(1, chance.choice([9, 9, 99, 999])))
        letter = self._stem()[0]
        forms = [number, number + letter, number + letter.upper(), letter.upper() + number]
        return Token(chance.choices(forms, [12, 1, 1, 1])[0], Gap.SPACE, "NUM")


def _enclosed(tokens: list[Token], brackets: str) -> list[Token]:
    opening, closing = (Token(each, Gap.NONE, "PUNCT") for each in brackets)
    return [opening, *tokens[:-1], tokens[-1]._replace(gap=Gap.NONE), closing]


def is_abbreviation(form: str) -> bool:
    return form[-1] == "." and form.replace(".", "").isalpha()


def without_full_stop(token: Token) -> list[Token]:
    """Split an abbreviation into its letters and its last full stop. Other tokens stay whole."""
    if not is_abbreviation(token.form) or token.words:
        return [token]
    return [Token(token.form[:-1], Gap.NONE, token.tag), Token(".", token.gap, "PUNCT")]
