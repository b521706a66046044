"""Putting the spaces back into a treebank that does not record them, such as one of Penn trees."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from unicodedata import category

import regex

from parsers.annotators.addresses import is_address
from parsers.annotators.penn_quotes import PRINTED
from treebanks.formats.escapes import plain_brackets
from treebanks.formats.raw import WRAP, Gap, Token, tokens_of
from treebanks.sentence import BLANK, Sentence

_COMMONEST_MARKS = 100
_USUALLY = 0.7
_SYMBOLS = "/&#@"
"""Unicode counts these as punctuation, but they do not cling to the word before them."""
_LINK = regex.compile(r"[\p{Pd}\p{Sm}/]+")
_CLITIC = regex.compile(r"\p{L}['’]\p{L}").fullmatch
_ELIDED = regex.compile(r"\p{L}+['’]").fullmatch


def spaced_like(text: str, sentences: Sequence[Sentence]) -> Sequence[Sentence]:
    """The sentences with `SpaceAfter=No` where running text would have no space.

    The `text` shows on which side a token such as `-`, `%` or `n't` touches its neighbour.
    If it is empty, that is guessed from the treebank.
    """
    if any(not token.gap for each in sentences for token in tokens_of(each)[:-1]):
        return sentences
    printed = [
        Sentence([PRINTED.get(w) or plain_brackets(w) for w in each.words], xpos=each.tags)
        for each in sentences
    ]
    counts = Counter(word for each in printed for word in each.words if not word.isalnum())
    joins_left, joins_right = _seen_to_join(counts, text) if text else _likely_to_join(counts)
    for original, sentence in zip(sentences, printed, strict=True):
        # Penn's own quotes say whether they open or close.
        pairs = zip(original.words, sentence.words, strict=True)
        tokens = typeset([Token(old if new in "\"'" else new, Gap.SPACE) for old, new in pairs])
        for place, (word, following) in enumerate(pairwise(sentence.words)):
            joined = not tokens[place].gap or word in joins_right or following in joins_left
            sentence.misc[place] = "SpaceAfter=No" if joined else BLANK
    return printed


def _seen_to_join(counts: Counter[str], text: str) -> tuple[set[str], set[str]]:
    """The tokens that touch their left neighbour in the text, and those that touch their right."""
    marks, backwards = [mark for mark, _ in counts.most_common(_COMMONEST_MARKS)], text[::-1]
    return (
        {mark for mark in marks if _touches(mark[::-1], backwards)},
        {mark for mark in marks if _touches(mark, text)},
    )


def _touches(mark: str, text: str) -> bool:
    """Whether a letter or digit usually follows the mark, and not a space."""
    after = re.findall(rf"{re.escape(mark)}(?=([\w\s]))", text)
    return sum(not each.isspace() for each in after) > _USUALLY * len(after)


def _likely_to_join(counts: Counter[str]) -> tuple[set[str], set[str]]:
    """Likewise with no text. A space always ends a token, so one too few does the least harm.

    A hyphen or a slash touches both sides, unless the treebank mostly leaves it inside its words.
    """
    inside: Counter[str] = Counter()
    for word, times in counts.items():
        if not is_address(word):
            inside.update(dict.fromkeys(_LINK.findall(word[1:-1]), times))
    links = {word for word in filter(_LINK.fullmatch, counts) if counts[word] > inside[word]}
    currencies = {word for word in counts if category(word[-1]) == "Sc"}
    return links | set(filter(_CLITIC, counts)), links | currencies | set(filter(_ELIDED, counts))


def typeset(tokens: list[Token]) -> list[Token]:
    """Guess the spacing of a treebank that does not record it, from Unicode's properties."""
    spaced, opening = [], _opening_quotes([each.form for each in tokens])
    for place, (token, following) in enumerate(pairwise(tokens)):
        ours, theirs = token.form[-1], following.form[0]
        opens = category(ours) in ("Ps", "Pi") or place in opening
        closes = category(theirs) in ("Pe", "Pf", "Po") and place + 1 not in opening
        closes &= theirs not in _SYMBOLS
        runs_on = _has_no_spaces(ours) or _has_no_spaces(theirs)
        spaced.append(token._replace(gap=Gap.NONE) if opens or closes or runs_on else token)
    return [*spaced, tokens[-1]]


def _has_no_spaces(character: str) -> bool:
    return not character.isascii() and bool(WRAP.search(f"{character}\n{character}"))


def _opening_quotes(forms: list[str]) -> set[int]:
    """Straight quotes take turns. A single one that has no partner is an apostrophe."""
    opening = {place for place, form in enumerate(forms) if form in ("`", "``")}
    double, single = ([place for place, form in enumerate(forms) if form == q] for q in "\"'")
    return opening | {*double[::2], *([] if "`" in forms else single[:-1:2])} - {len(forms) - 1}
