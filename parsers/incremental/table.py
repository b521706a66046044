"""The table of `treeshift incremental`, which has a row for each of the user's own words."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from parsers.annotators.segments.segmenter import Segmenter
from parsers.encoders import Encoder
from parsers.encoders.lexical import word_features
from parsers.inference.running_text import document_sentences
from parsers.search.word_beam import Analysis
from treebanks.sentence import Sentence

COLUMNS = (
    "sentence_id token_id token surprisal lexical_surprisal structural_surprisal entropy actions "
    "depth revised end_surprisal end_actions"
).split()


def cut_into_tokens(
    segmenter: Segmenter, encoder: Encoder, sentences: Sequence[Sentence]
) -> list[list[list[str]]]:
    """For each word of each sentence, the tokens that the model's treebank would have for it.

    The segmenter is shown each word alone, because it would otherwise read the words after it. A
    word that the treebank has as a token stays whole.
    """
    known = encoder.vocabulary.get("features", {}).get("word", {})
    distinct = list(dict.fromkeys(word for each in sentences for word in each.words))
    forms = word_features(distinct)[0]
    unknown = [word for word, form in zip(distinct, forms, strict=True) if form not in known]
    tokens: dict[str, list[str]] = {}
    for index, part in document_sentences(segmenter, unknown, "only"):
        tokens.setdefault(unknown[index], []).extend(part.words)
    return [[tokens.get(word, [word]) for word in each.words] for each in sentences]


def as_running_text(words: list[list[str]]) -> Sentence:
    """A sentence of all the tokens, with offsets that show which of them touch each other."""
    tokens = [(number, token) for number, word in enumerate(words) for token in word]
    offsets = [(place + gaps, place + gaps + 1) for place, (gaps, _) in enumerate(tokens)]
    return Sentence([token for _, token in tokens], offsets=offsets)


def rows(
    number: int, words: Sequence[str], sizes: Sequence[int], analyses: Sequence[Analysis]
) -> Iterator[list[Any]]:
    """The rows of a sentence whose words have so many tokens. The last analysis is of its end."""
    remaining = iter(analyses)
    for place, (word, size) in enumerate(zip(words, sizes, strict=True), 1):
        own, end = list(islice(remaining, size)), analyses[-1]
        values = [
            *(_total(own, name) for name in ("surprisal", "lexical", "structural")),
            own[-1].entropy,
            _total(own, "actions"),
            own[-1].depth,
            None if own[-1].revised is None else int(any(each.revised for each in own)),
            *((end.surprisal, end.actions) if place == len(words) else (None, None)),
        ]
        yield [number, place, word, *(f"{x:.4f}" if isinstance(x, float) else x for x in values)]


def _total(analyses: list[Analysis], name: str) -> Any:
    values = [getattr(each, name) for each in analyses]
    return None if None in values else sum(values)
