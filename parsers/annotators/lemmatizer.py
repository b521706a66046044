"""Lemmas: from a dictionary by form and tag, or else by an edit script chosen from the encoder."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain, compress, count
from operator import not_
from typing import Any

import torch
from torch import Tensor, nn

from parsers.annotators.columns import with_columns
from parsers.annotators.edit_scripts import Edit, EditScriptClassifier, fold, marginal_loss
from systems.tensors import best_column
from treebanks.sentence import BLANK, Sentence

_COMMON = 10
"""A form that is seen more often is left to the dictionary. It says little about unknown ones."""
_WORDS_AT_ONCE = 2_000


def _in_lower_case(form: str, lemma: str) -> str:
    return lemma


def _as_written(form: str, lemma: str) -> str:
    folded = fold(form)
    if folded == form:
        return lemma
    shared = len(lemma)
    while not folded.startswith(lemma[:shared]):
        shared -= 1
    return form[:shared] + lemma[shared:]


def _capitalized(form: str, lemma: str) -> str:
    return _as_written(form[:1], lemma) if form[0].isupper() else lemma.capitalize()


def _in_upper_case(form: str, lemma: str) -> str:
    return lemma.upper()


_CASINGS = _in_lower_case, _as_written, _capitalized, _in_upper_case


@lru_cache(maxsize=100_000)
def _targets(form: str, lemma: str) -> tuple[str, str, tuple[bool, ...]]:
    """Both in lower case, and whether each casing gives the lemma back."""
    return fold(form), fold(lemma), tuple(case(form, fold(lemma)) == lemma for case in _CASINGS)


@contextmanager
def _in_float32(vectors: Tensor, places: list[int]) -> Iterator[Tensor]:
    """Some of the vectors. In bfloat16, a CPU would compile a kernel for each new count of them."""
    with torch.autocast(vectors.device.type, enabled=False):
        yield vectors.index_select(0, torch.tensor(places, device=vectors.device)).float()


class Lemmatizer(nn.Module):
    def __init__(self, vocabulary: dict[str, Any], size: int) -> None:
        super().__init__()
        self.vocabulary = vocabulary
        self._common = set(vocabulary["common"])
        self._by_tag: dict[str, dict[str, str]] = defaultdict(dict)
        lexicon = defaultdict(list)
        for form, tag, lemma in vocabulary["dictionary"]:
            self._by_tag[tag][form] = lemma
            lexicon[fold(lemma)].append((fold(form), tag))
        self.edits = EditScriptClassifier(vocabulary, size, dict(lexicon))
        self.casing = nn.Linear(size, len(_CASINGS))

    @staticmethod
    def survey(
        sentences: Sequence[Sentence], old: "Lemmatizer | None" = None, joints: bool = False
    ) -> dict[str, Any]:
        """The vocabulary of the sentences, with whatever else `old` knows. The commonest first."""
        seen = Counter(
            entry
            for each in sentences
            for entry in zip(each.words, each.tags, each.lemmas, strict=True)
            if entry[2] != BLANK
        )
        dictionary: dict[tuple[str, str], str] = {}
        forms: Counter[str] = Counter()
        for (form, tag, lemma), times in seen.most_common():
            dictionary.setdefault((form, tag), lemma)
            forms[form] += times
        for form, tag, lemma in old.vocabulary["dictionary"] if old else ():
            dictionary.setdefault((form, tag), lemma)
        pairs = [(fold(form), fold(lemma)) for (form, _), lemma in dictionary.items()]
        vocabulary = EditScriptClassifier.survey(pairs, at_least=2)
        if list(Edit()) not in vocabulary["edits"]:
            vocabulary["edits"].append(list(Edit()))
        if joints or (old and "joints" in old.vocabulary):
            vocabulary["joints"] = EditScriptClassifier.survey_joints(pairs, at_least=3)
        return vocabulary | {
            "dictionary": [[*key, lemma] for key, lemma in dictionary.items()],
            "common": [form for form, times in forms.items() if times > _COMMON],
        }

    def loss(self, vectors: Tensor, sentences: Sequence[Sentence]) -> Tensor:
        pairs = chain.from_iterable(zip(each.words, each.lemmas, strict=True) for each in sentences)
        rare = {
            place: _targets(form, lemma)
            for place, (form, lemma) in enumerate(pairs)
            if form not in self._common and lemma != BLANK
        }
        if not rare:
            return vectors.new_zeros(())
        forms, lemmas, casings = zip(*rare.values(), strict=True)
        with _in_float32(vectors, list(rare)) as selected:
            return self.edits.loss(selected, forms, lemmas) + marginal_loss(
                self.casing(selected), casings
            )

    def lemmatize(self, vectors: Tensor, sentences: Sequence[Sentence]) -> list[Sentence]:
        """Copies of the tagged sentences with their lemmas filled in."""
        words = list(chain.from_iterable(each.words for each in sentences))
        tags = chain.from_iterable(s.tags if BLANK in s.upos else s.upos for s in sentences)
        tables = list(map(self._by_tag.__getitem__, tags))
        lemmas = list(map(dict.get, tables, words))
        unknown = []
        for place in list(compress(count(), map(not_, lemmas))):
            word = words[place] = unicodedata.normalize("NFC", words[place])
            lemmas[place] = tables[place].get(word) or tables[place].get(fold(word))
            if not lemmas[place]:
                unknown.append(place)
        for start in range(0, len(unknown), _WORDS_AT_ONCE):
            places = unknown[start : start + _WORDS_AT_ONCE]
            with _in_float32(vectors, places) as selected:
                predicted = self._predict(selected, [words[place] for place in places])
            for place, lemma in zip(places, predicted, strict=True):
                lemmas[place] = lemma
        return with_columns(sentences, {"lemmas": lemmas})

    def _predict(self, vectors: Tensor, forms: Sequence[str]) -> list[str]:
        lemmas = self.edits.choose(vectors, list(map(fold, forms)))
        casings = best_column(self.casing(vectors)).tolist()
        return [
            unicodedata.normalize("NFC", _CASINGS[casing](form, lemma)).strip() or form
            for form, lemma, casing in zip(forms, lemmas, casings, strict=True)
        ]
