"""A treebank as text that runs on, in which a segmenter has to find the ends of the sentences."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise

from treebanks.formats.raw import Gap, Token, starts_paragraph, tokens_of, written
from treebanks.sentence import Sentence

_NEARLY_ALL = 0.9
_SURVEYED_SENTENCES = 2_000
Cut = tuple[bool, list[Token]]
"""A sentence of running text: whether it starts a paragraph, and its tokens."""


def running_tokens(sentences: Iterable[Sentence]) -> Iterator[Cut]:
    """Whether each sentence starts a paragraph, and its tokens with the gaps that a writer leaves.

    A treebank in which nearly every sentence starts a paragraph records no real paragraphs.
    Many treebanks do not record the gap between two sentences either. If such a treebank has no
    space after the punctuation inside a sentence, then there is none after that at its end.
    """
    found = ((starts_paragraph(each), tokens_of(each)) for each in sentences)
    first = list(islice(found, _SURVEYED_SENTENCES))
    nearly_all, sample = _NEARLY_ALL * len(first), [tokens for _, tokens in first]
    has_paragraphs = sum(starts for starts, _ in first[1:]) <= nearly_all
    is_recorded = sum(not each[-1].gap for each in sample if each) > len(first) - nearly_all
    closes_up = not is_recorded and not _has_spaces(sample)
    for starts, tokens in chain(first, found):
        if closes_up and tokens and tokens[-1].gap == Gap.SPACE and _is_punctuation(tokens[-1]):
            tokens[-1] = tokens[-1]._replace(gap=Gap.NONE)
        yield starts and has_paragraphs, tokens


def running_text(sentences: Iterable[Sentence]) -> Iterator[str]:
    """The text, a sentence at a time. A blank line precedes a paragraph."""
    return ("\n\n" * starts + written(tokens) for starts, tokens in running_tokens(sentences))


def _is_punctuation(token: Token) -> bool:
    return any(unicodedata.category(last)[0] == "P" for last in token.form[-1:])


def _has_spaces(sentences: Sequence[Sequence[Token]]) -> bool:
    """Whether a space usually stands before a word, or at least between punctuation and a word."""
    pairs = chain.from_iterable(map(pairwise, sentences))
    before_words = [token for token, following in pairs if following.form[:1].isalpha()]
    marks = list(filter(_is_punctuation, before_words)) or before_words
    return any(2 * sum(bool(t.gap) for t in each) >= len(each) for each in (before_words, marks))
