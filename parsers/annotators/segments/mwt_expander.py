"""Expanding a multiword token (MWT) into its words, by a dictionary or else an edit script."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.edit_scripts import EditScriptClassifier, fold
from parsers.annotators.segments.sequence_labeller import Numbers
from parsers.annotators.typography import Typography
from parsers.runtime.private_words import is_private
from treebanks.formats.raw import SPACES, WRAP, Token
from treebanks.sentence import BLANK

_WORD_SEPARATOR = "\t"
"""Joins a token's words into one string, so that a script can put the cuts in."""


def plain(form: str) -> str:
    """One spelling for the ways in which the same word is typed."""
    return fold(unicodedata.normalize("NFC", form)).replace("’", "'")


def _joined(token: Token) -> str:
    return plain(_WORD_SEPARATOR.join(token.words))


class MWTExpander(nn.Module):
    def __init__(self, vocabulary: dict[str, Any], size: int) -> None:
        super().__init__()
        self._dictionary, self._always = vocabulary["dictionary"], set(vocabulary["always"])
        self.edits = EditScriptClassifier(vocabulary, size)

    @staticmethod
    def survey(tokens: Sequence[Token], old: dict[str, Any] | None = None) -> dict[str, Any]:
        """The vocabulary of the tokens, with whatever else an `old` one has."""
        multiwords = (each for each in tokens if each.words and BLANK not in each.words)
        seen = Counter((plain(each.form), _joined(each)) for each in multiwords)
        dictionary = dict(old["dictionary"]) if old else {}
        ambiguous = dictionary.keys() - set(old["always"] if old else ())
        dictionary |= dict(pair for pair, _ in reversed(seen.most_common()))
        dictionary = {
            form: words
            for form, words in dictionary.items()
            if not (is_private(form) or is_private(words))
        }
        ambiguous |= set(map(plain, {each.form for each in tokens if not each.words}))
        return EditScriptClassifier.survey(dictionary.items(), at_least=1) | {
            "dictionary": dictionary,
            "always": sorted(dictionary.keys() - ambiguous),
        }

    def loss(self, vectors: Tensor, tokens: Sequence[Token]) -> Tensor:
        places = [place for place, each in enumerate(tokens) if each.words]
        if not places:
            return vectors.new_zeros(())
        forms, words = [plain(tokens[p].form) for p in places], [_joined(tokens[p]) for p in places]
        return self.edits.loss(vectors[torch.tensor(places, device=vectors.device)], forms, words)

    def expand(
        self, vectors: Tensor, forms: Sequence[str], likely: Numbers
    ) -> dict[int, list[str]]:
        """The words of each token that is `likely` to be an MWT, or always was one, by index.

        They are in lower case, until `as_written` gives them the token's spelling.
        """
        if not self._dictionary:
            return {}
        always = np.frombuffer(bytes(map(self._always.__contains__, map(str.lower, forms))), bool)
        # CoNLL-U allows no space in a multiword token.
        places = [
            p for p in np.flatnonzero(likely | always).tolist() if not SPACES.search(forms[p])
        ]
        joined = {place: self._dictionary.get(plain(forms[place])) for place in places}
        if unknown := [place for place in places if not joined[place]]:
            selected = vectors[torch.tensor(unknown, device=vectors.device)]
            predicted = self.edits.choose(selected, [plain(forms[place]) for place in unknown])
            joined.update(zip(unknown, predicted, strict=True))
        found = {p: words.split(_WORD_SEPARATOR) for p, words in joined.items()}
        return {place: words for place, words in found.items() if len(words) > 1}


def as_written(form: str, words: list[str], typography: Typography) -> list[str]:
    """Give the words the token's capitals, and its very characters if they are parts of it."""
    form = unicodedata.normalize("NFC", form if form.isprintable() else WRAP.sub("", form))
    if "".join(words) == plain(form):
        return [form[a:b] for a, b in pairwise(accumulate(map(len, words), initial=0))]
    # Ligatures, points and invisible characters make a token longer or shorter than its words.
    cuts = {plain(typography.plain(form[:stop])): stop for stop in range(1, len(form) + 1)}
    stops = [cuts.get(prefix, 0) for prefix in accumulate(words)]
    if all(stops) and stops[-1] == len(form):
        return [form[a:b] for a, b in pairwise([0, *stops])]
    if form.isupper() and len(form) > 1:
        words = [word.upper() for word in words]
    elif form[0].isupper():
        words = [words[0].capitalize(), *words[1:]]
    return [unicodedata.normalize("NFC", word) for word in words]
