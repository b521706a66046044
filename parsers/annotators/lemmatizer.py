"""Lemmas: from a dictionary by form and tag, or else by an edit script chosen from the encoder.

A misspelt word has the lemma of the word that was meant, as `their` may have `there`. Such words
teach neither the dictionary nor the scripts. They have a dictionary of their own, which is used
only for a word whose FEATS say that it is misspelt.
"""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, compress, count
from operator import not_
from typing import Any

import regex
import torch
from torch import Tensor, nn

from parsers.annotators.addresses import is_address
from parsers.annotators.columns import Columns
from parsers.annotators.edit_scripts import Edit, EditScriptClassifier, fold, marginal_losses
from parsers.runtime.compilable import CompilableLinear
from parsers.runtime.devices import autocast
from parsers.runtime.private_words import is_private
from systems.tensors import as_float32, best_column, to_device
from treebanks.sentence import BLANK, Sentence

_COMMON = 10
"""A form that is seen more often is left to the dictionary. It says little about unknown ones."""
_WORDS_AT_ONCE = 2_000
_TYPO = "Typo=Yes"
_INNER_CAPITAL = regex.compile(r"\p{Ll}\p{Lu}|\p{Lu}{2}\p{Ll}")
_INFLECTED_ACRONYM = regex.compile(r"(\w*\p{Lu}{2})(['-]?\p{Ll}+)")
_LONGEST_ANALOGY = 5
Entry = tuple[str, str, str]
"""A form, its tag and its lemma."""
Targets = tuple[str, str, tuple[bool, ...]]
"""A form and its lemma in lower case, and whether each casing gives the lemma back."""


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


def _cased(form: str, lemma: str, casing: int) -> str:
    """A capital inside a word, as in `iPad`, is not due to its place in a sentence, so it stays."""
    has_inner_capital = not form[1:].islower() and _INNER_CAPITAL.search(form)
    case = _as_written if has_inner_capital else _CASINGS[casing]
    return unicodedata.normalize("NFC", case(form, lemma)).strip() or form


@lru_cache(maxsize=100_000)
def _targets(form: str, lemma: str) -> Targets:
    return fold(form), fold(lemma), tuple(case(form, fold(lemma)) == lemma for case in _CASINGS)


def _selected(vectors: Tensor, places: list[int]) -> Tensor:
    """Some of the vectors. In bfloat16, a CPU would compile a kernel for each new count of them."""
    return as_float32(vectors.index_select(0, to_device(places, vectors.device)))


def _split_words(sentence: Sentence) -> set[int]:
    """The indices of the parts of words with a stray space, which UD joins by `goeswith`."""
    deprels = getattr(sentence, "deprels", ())
    if "goeswith" not in "".join(deprels):
        return set()
    return {
        part
        for index, (head, deprel) in enumerate(zip(sentence.heads, deprels, strict=True))  # type: ignore[attr-defined]
        if head and deprel.startswith("goeswith")
        for part in (index, head - 1)
    }


def _entries(
    sentence: Sentence, misspelt: bool = False, but: Container[str] = ()
) -> Iterator[tuple[int, Entry]]:
    """The words that have a lemma of their own and are correct, or else those that are misspelt.

    The forms in `but` are left out.
    """
    split = _split_words(sentence)
    for index, form in enumerate(sentence.words):
        if form in but or index in split or (lemma := sentence.lemmas[index]) == BLANK:
            continue
        if (_TYPO in sentence.feats[index] or "CorrectForm=" in sentence.misc[index]) == misspelt:
            upos = sentence.upos[index]
            yield index, (form, sentence.xpos[index] if upos == BLANK else upos, lemma)


def _survey_typos(sentences: Sequence[Sentence], correct: Counter[Entry]) -> list[Entry]:
    """The forms that are misspelt more often than they are correct, the commonest first."""
    typos = Counter(entry for each in sentences for _, entry in _entries(each, misspelt=True))
    balance = Counter(fold(form) for form, _, _ in typos.elements())
    balance.subtract(fold(form) for form, _, _ in correct.elements())
    return [
        (fold(form), tag, lemma)
        for (form, tag, lemma), _ in typos.most_common()
        if balance[fold(form)] > 0
    ]


def _is_public(entry: Sequence[str]) -> bool:
    form, _, lemma = entry
    return not (is_private(form) or is_private(lemma))


class Lemmatizer(nn.Module):
    def __init__(self, vocabulary: dict[str, Any], size: int) -> None:
        super().__init__()
        self.vocabulary = vocabulary
        self._common = set(vocabulary["common"])
        self._by_tag: dict[str, dict[str, str]] = defaultdict(dict)
        lexicon = defaultdict(list)
        for form, tag, lemma in vocabulary["dictionary"]:
            self._by_tag[tag][form] = lemma if lemma == form or not is_address(form) else form
            lexicon[fold(lemma)].append((fold(form), tag))
        typos = reversed(vocabulary["typos"])
        self._typos = {(form, tag): lemma for form, tag, lemma in typos}
        self._endings = {
            old_end
            for *others, old_end, new_end in vocabulary["edits"]
            if not any([*others, new_end])
        }
        self.edits = EditScriptClassifier(vocabulary, size, dict(lexicon))
        self.casing = CompilableLinear(size, len(_CASINGS))

    @staticmethod
    def survey(
        sentences: Sequence[Sentence],
        old: "Lemmatizer | None" = None,
        joints: bool = False,
        model_labelled: Sequence[Sentence] = (),
    ) -> dict[str, Any]:
        """The vocabulary of the sentences, the commonest first, and whatever else `old` knows.

        A `model_labelled` lemma is added if it was given twice, for a word that has no other.
        """
        seen = Counter(entry for each in sentences for _, entry in _entries(each))
        dictionary: dict[tuple[str, str], str] = {}
        forms: Counter[str] = Counter()
        for (form, tag, lemma), times in seen.most_common():
            dictionary.setdefault((form, tag), lemma)
            forms[form] += times
        for form, tag, lemma in old.vocabulary["dictionary"] if old else ():
            dictionary.setdefault((form, tag), lemma)
        known = {(fold(form), tag) for form, tag in dictionary}
        taught = Counter(entry for each in model_labelled for _, entry in _entries(each))
        for (form, tag, lemma), times in taught.most_common():
            if times > 1 and (fold(form), tag) not in known:
                dictionary.setdefault((form, tag), lemma)
            if (form, tag) in dictionary:
                forms[form] += times
        dictionary = {key: lemma for key, lemma in dictionary.items() if _is_public((*key, lemma))}
        pairs = [(fold(form), fold(lemma)) for (form, _), lemma in dictionary.items()]
        vocabulary = EditScriptClassifier.survey(pairs, at_least=2)
        if list(Edit()) not in vocabulary["edits"]:
            vocabulary["edits"].append(list(Edit()))
        if joints or (old and "joints" in old.vocabulary):
            vocabulary["joints"] = EditScriptClassifier.survey_joints(pairs, at_least=3)
        typos = [*_survey_typos(sentences, seen), *(old.vocabulary["typos"] if old else ())]
        return vocabulary | {
            "typos": list(map(list, dict.fromkeys(filter(_is_public, map(tuple, typos))))),
            "dictionary": [[*key, lemma] for key, lemma in dictionary.items()],
            "common": [
                form for form, times in forms.items() if times > _COMMON and not is_private(form)
            ],
        }

    def loss(self, vectors: Tensor, sentences: Sequence[Sentence]) -> Tensor:
        starts = accumulate(map(len, sentences), initial=0)
        rare = {
            start + index: _targets(form, lemma)
            for start, sentence in zip(starts, sentences, strict=False)
            for index, (form, _, lemma) in _entries(sentence, but=self._common)
        }
        if not rare:
            return vectors.new_zeros(())
        with autocast(vectors.device, bfloat16=False):
            return self._losses(_selected(vectors, list(rare)), rare.values()).sum()

    def _losses(self, vectors: Tensor, targets: Iterable[Targets]) -> Tensor:
        forms, lemmas, casings = zip(*targets, strict=True)
        of_edits = self.edits.losses(vectors, forms, lemmas)
        return of_edits + marginal_losses(self.casing(vectors), casings)

    def fill(self, vectors: Tensor, columns: Columns, overruled: Collection[int] = ()) -> None:
        """Predict the lemmas of tagged words.

        `overruled` has the indices of the words whose tag is not the one that the tagger chose.
        Their vectors stand for another part of speech, so only their tag and spelling count.
        """
        words, tags, feats = columns.given("words"), columns.tags, columns["feats"]
        lemmas: list[Any] = list(map(dict.get, map(self._by_tag.__getitem__, tags), words))
        unknown = []
        for place in list(compress(count(), map(not_, lemmas))):
            word = words[place] = unicodedata.normalize("NFC", words[place])
            table = self._by_tag[tags[place]]
            lemma = table.get(word) or self._by_rule(word) or table.get(fold(word))
            if not lemma and _TYPO in feats[place]:
                lemma = self._typos.get((fold(word), tags[place]))
            if not lemma and place in overruled:
                lemma = self._by_analogy(word, tags[place])
            lemmas[place] = lemma
            if not lemma:
                unknown.append(place)
        for start in range(0, len(unknown), _WORDS_AT_ONCE):
            places = unknown[start : start + _WORDS_AT_ONCE]
            with autocast(vectors.device, bfloat16=False):
                predicted = self._predict(_selected(vectors, places), [words[p] for p in places])
            for place, lemma in zip(places, predicted, strict=True):
                lemmas[place] = lemma
        columns["lemmas"] = lemmas

    @torch.no_grad()
    def probabilities(self, vectors: Tensor, entries: Sequence[Entry]) -> list[float]:
        """How sure it is of each lemma that it gave. It has no doubt of its dictionary."""
        losses = self._losses(vectors, [_targets(form, lemma) for form, _, lemma in entries])
        return [
            1.0 if lemma in map(self._by_tag[tag].get, (form, fold(form))) else chance
            for (form, tag, lemma), chance in zip(entries, (-losses).exp().tolist(), strict=True)
        ]

    def _by_rule(self, word: str) -> str | None:
        """An address is its own lemma, and an acronym loses an ending that is in lower case."""
        if not word.isalpha() and is_address(word):
            return word
        acronym = word[1:2].isupper() and _INFLECTED_ACRONYM.fullmatch(word)
        return acronym[1] if acronym and acronym[2] in self._endings else None

    @cached_property
    def _analogies(self) -> dict[tuple[str, bool, str], Counter[tuple[Edit, int]]]:
        """The dictionary's scripts and casings, by tag, initial capital and last letters."""
        table: dict[tuple[str, bool, str], Counter[tuple[Edit, int]]] = defaultdict(Counter)
        for form, tag, lemma in self.vocabulary["dictionary"]:
            folded, result, casings = _targets(form, lemma)
            edit = Edit.between(folded, result)
            if any(casings) and not (edit.old_start or edit.new_start):
                for length in range(len(edit.old_end), min(len(form), _LONGEST_ANALOGY + 1)):
                    key = tag, form[0].isupper(), folded[len(form) - length :]
                    table[key][edit, casings.index(True)] += 1
        return dict(table)

    def _by_analogy(self, form: str, tag: str) -> str:
        """Treat the form as most words of this tag are treated that share its longest ending."""
        folded = fold(form)
        for start in range(max(len(form) - _LONGEST_ANALOGY, 1), len(form) + 1):
            seen = self._analogies.get((tag, form[0].isupper(), folded[start:]))
            if seen and seen.total() > 1:
                edit, casing = max(seen, key=seen.__getitem__)
                return _cased(form, folded.removesuffix(edit.old_end) + edit.new_end, casing)
        return form

    def _predict(self, vectors: Tensor, forms: Sequence[str]) -> list[str]:
        lemmas = self.edits.choose(vectors, list(map(fold, forms)))
        casings = best_column(self.casing(vectors)).tolist()
        return list(map(_cased, forms, lemmas, casings))
