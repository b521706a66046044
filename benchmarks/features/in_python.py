"""The features of the Python API. Each is run once before it is timed, so its caches are full."""

import gc
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import nltk
import spacy
from spacy.tokens import Doc

from benchmarks.features.inputs import Feature, Input, load, scratch
from benchmarks.features.models import FAST, INCREMENTAL, PTB, STACK_LSTM, TIGER, TRANSFORMER, TWIN
from benchmarks.harness import Run
from parsers import Blend
from parsers.integrations.spacy_component import TreeshiftComponent, add_extensions
from treebanks import read, write
from treebanks.interop import to_arrow

Call = Callable[[], object]
_LONG_SENTENCE = 2_000
_ENOUGH_SECONDS = 0.5
_ONE_IN = 20
"""Of the sentences, one in so many is given to the features that take one in each call."""


def _feature(name: str, run: Run, prepare: Callable[[Input], Call], *comparison: Any) -> Feature:
    """`prepare` gives the call to time. The fastest of a few calls counts."""

    def seconds(given: Input) -> float:
        call, times = prepare(given), list[float]()
        if given.copies == 1:
            call()
        gc.freeze()  # The other features' objects must not slow down this one's collections.
        while len(times) < given.bench.options.repeats and sum(times) < _ENOUGH_SECONDS:
            started = time.process_time()
            call()
            times.append(time.process_time() - started)
        return min(times)

    return Feature(name, run, seconds, *comparison)


def _parse(given: Input, **options: Any) -> Call:
    return partial(given.parser.parse, given.trees if "keep" in options else given.words, **options)


def _one_by_one(given: Input, **options: Any) -> Call:
    sentences = (given.trees if "keep" in options else given.words)[::_ONE_IN]
    return lambda: [given.parser.parse([each], **options) for each in sentences]


def _word_by_word(given: Input) -> Call:
    def fed(words: list[str]) -> Any:
        reader = given.parser.start()
        return list(map(reader.feed, words)), reader.finish()

    sentences = given.words[::_ONE_IN]
    return lambda: list(map(fed, sentences))


def _long_sentences(given: Input) -> Call:
    words, size = list(chain(*given.words)), _LONG_SENTENCE
    return partial(given.parser.parse, [words[at : at + size] for at in range(0, len(words), size)])


def _blend(given: Input, weights: list[float]) -> Call:
    blend = Blend([given.parser, load(given.bench.folder(TWIN))], weights)
    return partial(blend.parse, given.words)


def _in_spacy(given: Input) -> Call:
    add_extensions()
    component, vocabulary = TreeshiftComponent(given.parser), spacy.blank("xx").vocab
    words = list(chain(*given.words))
    starts = [place == 0 for each in given.words for place in range(len(each))]
    return lambda: component(Doc(vocabulary, words, sent_starts=list(starts)))


def _read(given: Input, suffix: str = "") -> Call:
    path = given.file(suffix)
    return lambda: list(read(path))


def _write(given: Input, suffix: str) -> Call:
    return partial(write, given.trees, scratch(suffix))


def _read_by_nltk(given: Input) -> Callable[[], list[Any]]:
    path = given.file()
    return lambda: list(map(nltk.Tree.fromstring, path.read_text("utf-8").splitlines()))


def _write_by_nltk(given: Input) -> Call:
    trees, path = _read_by_nltk(given)(), scratch(".mrg")
    return lambda: path.write_text("\n".join(t.pformat(sys.maxsize) for t in trees), "utf-8")


PLAIN, PHRASES, TEXT = "`parse`", "`parse` with `ptb`", "`parse_text`"
ONE, ONE_PHRASE_TREE = "one sentence in each call", "one sentence with `ptb`"
READ, WRITE, NLTK_READ, NLTK_WRITE = (
    "reading CoNLL-U",
    "writing CoNLL-U",
    "NLTK reading",
    "NLTK writing",
)
_ARCS, _BRACKETS = ["heads", "deprels"], ["brackets"]
FEATURES = [
    _feature(PLAIN, FAST, _parse),
    _feature(PHRASES, PTB, _parse, PLAIN),
    _feature("`parse` with `tiger`", TIGER, _parse, PHRASES, 1.5),
    _feature("`scorer=stack_lstm`", STACK_LSTM, _parse, PLAIN),
    _feature("`scorer=transformer`", TRANSFORMER, _parse, PLAIN),
    _feature("`parse` with `ud_incremental`", INCREMENTAL, _parse, PLAIN),
    _feature("a beam of 8", FAST, partial(_parse, beam=8), PLAIN),
    _feature("the 2 best trees", FAST, lambda g: lambda: list(g.parser.k_best(g.words, 2)), PLAIN),
    _feature("`keep=`", FAST, partial(_parse, keep=_ARCS), PLAIN),
    _feature("`keep=` with `ptb`", PTB, partial(_parse, keep=_BRACKETS), PHRASES),
    _feature("confidence", FAST, partial(_parse, confidence=True), PLAIN, 8),
    _feature("confidence with `ptb`", PTB, partial(_parse, confidence=True), PHRASES, 12),
    _feature("a blend of two equals", FAST, partial(_blend, weights=[1, 1]), PLAIN),
    _feature("a blend of two unequals", FAST, partial(_blend, weights=[2, 1]), PLAIN),
    _feature("sentences of 2,000 words", FAST, _long_sentences, PLAIN),
    _feature("sentences of 2,000 words with `ptb`", PTB, _long_sentences, PHRASES),
    _feature("`evaluate`", FAST, lambda g: partial(g.parser.evaluate, g.trees), PLAIN),
    _feature("one document in spaCy", FAST, _in_spacy, PLAIN, 2.5),
    _feature(TEXT, FAST, lambda g: partial(g.parser.parse_text, g.text), PLAIN),
    _feature("`parse_texts`", FAST, lambda g: partial(g.parser.parse_texts, g.paragraphs), TEXT),
    _feature(ONE, FAST, _one_by_one),
    _feature(ONE_PHRASE_TREE, PTB, _one_by_one),
    _feature("one sentence, `keep=`", FAST, partial(_one_by_one, keep=_ARCS), ONE, 3),
    _feature(
        "one sentence, `keep=` with `ptb`",
        PTB,
        partial(_one_by_one, keep=_BRACKETS),
        ONE_PHRASE_TREE,
        3,
    ),
    _feature("one sentence, `scorer=stack_lstm`", STACK_LSTM, _one_by_one, ONE, 4),
    _feature("one sentence, `scorer=transformer`", TRANSFORMER, _one_by_one, ONE, 4),
    _feature("one word in each call", INCREMENTAL, _word_by_word, ONE),
    _feature(READ, FAST, _read, PLAIN),
    _feature(WRITE, FAST, partial(_write, suffix=".conllu"), PLAIN),
    _feature("reading JSON Lines", FAST, partial(_read, suffix=".jsonl"), READ),
    _feature("reading Parquet", FAST, partial(_read, suffix=".parquet"), READ),
    _feature("writing JSON Lines", FAST, partial(_write, suffix=".jsonl"), WRITE),
    _feature("writing Parquet", FAST, partial(_write, suffix=".parquet"), WRITE),
    _feature("writing CSV", FAST, partial(_write, suffix=".csv"), WRITE),
    _feature("`to_arrow`", FAST, lambda g: partial(to_arrow, g.trees), WRITE),
    _feature(NLTK_READ, PTB, _read_by_nltk),
    _feature(NLTK_WRITE, PTB, _write_by_nltk),
    _feature("reading brackets", PTB, _read, NLTK_READ, 1),
    _feature("writing brackets", PTB, partial(_write, suffix=".mrg"), NLTK_WRITE, 1),
]
