"""Showing a model its input as its treebank would spell it, whatever its encoder is."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import filterfalse

from parsers.annotators.markup import is_tag
from parsers.annotators.penn_quotes import PennQuotes
from parsers.annotators.typography import Typography, in_usual_width
from treebanks.sentence import Sentence

_IN_PLACE_OF_A_TAG = '"'
"""No treebank teaches HTML tags, but a quote too encloses words and leaves their tree alone."""


class Respeller:
    def __init__(self, words: Mapping[str, int], tags: Collection[str]) -> None:
        """A model's counts of words, if it keeps any, and its tags if it builds phrases."""
        characters: Counter[str] = Counter()
        for word, times in words.items():
            if not (word.isascii() and word.isalpha()):
                characters.update(dict.fromkeys(word, times))
        # Without counts, there is no telling which spelling the model knows.
        self._typography = Typography(characters.__getitem__) if words else None
        self._usual = _usual_spellings(words, self._typography) if self._typography else {}
        self._quotes = PennQuotes(words, tags)

    def respelled(self, sentence: Sentence) -> Sentence:
        """A copy with the words that the model is to see, or the sentence if they are its own."""
        words: Sequence[str] = sentence.words
        if self._typography:
            words = self._typography.plain_words(words)
        if self._usual:
            usual = [self._usual.get(in_usual_width(word), word) for word in words]
            words = words if usual == list(words) else usual
        if sentence.offsets and "<" in "".join(words):
            words = [_IN_PLACE_OF_A_TAG if is_tag(word) else word for word in words]
        if words is not sentence.words:
            sentence = sentence.unchecked(vars(sentence) | {"words": words})
        return self._quotes.respelled(sentence)

    @staticmethod
    def restore(tree: Sentence, as_written: Sentence) -> None:
        """Give the tree of a respelled sentence the words of the input again."""
        tree.words = as_written.words
        if _IN_PLACE_OF_A_TAG in tree.lemmas:
            pairs = zip(tree.words, tree.lemmas, strict=True)
            tree.lemmas = [word if is_tag(word) else lemma for word, lemma in pairs]


def _usual_spellings(words: Mapping[str, int], typography: Typography) -> dict[str, str]:
    """The commonest spelling of each word that the treebank has in another width or with points."""
    optional = str.maketrans("", "", typography.optional)
    usual: dict[str, str] = {}
    for word in filterfalse(str.isascii, words):
        if in_usual_width(word).translate(optional) != word:
            plain = in_usual_width(typography.plain(word))
            usual[plain] = max(usual.get(plain, plain), word, key=lambda each: words.get(each, 0))
    return usual
