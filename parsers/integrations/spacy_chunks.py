"""Noun chunks for spaCy from the labels of Universal Dependencies.

spaCy's chunkers for English and German expect other labels, and many languages have none.
"""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import Any

from spacy.errors import Errors
from spacy.symbols import NOUN, PRON, PROPN
from spacy.tokens import Doc, Token
from spacy.vocab import Vocab

Chunk = tuple[int, int, int]
"""Its first token, the token after its last, and its label."""
_UNIVERSAL = frozenset(
    """acl advcl advmod amod appos aux case cc ccomp clf compound conj cop csubj dep det discourse
    dislocated expl fixed flat goeswith iobj list mark nmod nsubj nummod obj obl orphan parataxis
    punct reparandum root vocative xcomp""".split()
)
_INSIDE = ("amod", "clf", "compound", "det", "fixed", "flat", "goeswith", "nummod")
"""The dependents that belong to their noun's chunk. So does a possessor before the noun."""


def read_ud_labels(vocab: Vocab) -> None:
    """Give the vocabulary's docs a chunker that knows UD's labels, unless they have one."""
    if not _finds_objects(vocab.get_noun_chunks):
        vocab.get_noun_chunks = partial(_noun_chunks, vocab.get_noun_chunks)


@cache
def _finds_objects(chunker: Any) -> bool:
    doc = Doc(Vocab(), ["a", "b"], pos=["VERB", "NOUN"], heads=[0, 0], deps=["ROOT", "obj"])
    return chunker is not None and any(chunker(doc))


def _noun_chunks(other: Any, tokens: Any) -> Iterator[Chunk]:
    """`other` is the language's own chunker, for a tree with other labels than UD's."""
    labels = {token.dep_ for token in tokens}
    if all(label.partition(":")[0].lower() in _UNIVERSAL for label in labels):
        return _ud_chunks(tokens)
    if other is None:
        raise NotImplementedError(Errors.E894.format(lang=tokens.vocab.lang))
    return other(tokens)


def _ud_chunks(tokens: Any) -> Iterator[Chunk]:
    nouns = (each for each in tokens if each.pos in (NOUN, PROPN, PRON) and each.dep_ != "expl")
    label, taken = tokens.vocab.strings.add("NP"), 0
    # Of two chunks that overlap, the outer one comes first.
    for start, end in sorted(map(_extent, nouns), key=lambda each: (each[0], -each[1])):
        if start >= taken:
            yield start, end, label
            taken = end


def _extent(noun: Token) -> tuple[int, int]:
    """A modifier before the noun brings all its dependents. One after it ends the chunk."""
    start, end = noun.i, noun.i + 1
    for word in _modifiers(noun, reversed(list(noun.lefts)), ("nmod:poss",)):
        start = word.left_edge.i
    for word in _modifiers(noun, noun.rights, ()):
        end = word.i + 1
        if word.n_rights:
            break
    return start, end


def _modifiers(noun: Token, outwards: Iterable[Token], also: tuple[str, ...]) -> Iterator[Token]:
    """The dependents on one side, as far as they belong to the chunk and follow without a gap."""
    left = right = noun.i
    for word in outwards:
        if word.right_edge.i != left - 1 and word.left_edge.i != right + 1:
            return
        left, right = word.left_edge.i, word.right_edge.i
        if word.dep_.partition(":")[0] in _INSIDE or word.dep_ in also:
            yield word
        elif word.dep_ != "punct" and not word.is_space:
            return
