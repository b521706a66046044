"""The Python API: load a model, and parse sentences with it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

from parsers.confidence.estimator import ConfidenceEstimator
from parsers.constraints.keep import Constraints
from parsers.inference.evaluation import evaluate
from parsers.inference.running_text import TextParser
from parsers.model.locating import local_folder
from parsers.model.network import Model
from parsers.model.storage import load_model, load_segmenter, save_model
from parsers.pipeline import Pipeline
from parsers.runtime.devices import choose_device
from parsers.runtime.garbage_collection import without_garbage_collection
from parsers.runtime.options import require
from parsers.search.k_best import Scored
from treebanks.errors import TreeshiftError
from treebanks.formats.confidence import without_confidence
from treebanks.sentence import Sentence

Words = Sequence[str] | Sentence

_CHUNK_TOKENS = 60_000


class Parser(TextParser):
    """A trained parser. A sentence is a list of words, or a `Sentence` from `treebanks.read`.

    Results come in the order of the input. Each is a `DependencyTree` or a `PhraseTree`, according
    to the model's training data, with the predicted tags and all other annotation of the input.
    """

    def __init__(self, model: Model, precision: str = "auto", compile: bool = False) -> None:
        self._model, self._segmenter = model, model.segmenter
        self._pipeline = Pipeline(model, precision, compile)
        self._confidence = ConfidenceEstimator(model, self._pipeline.quotes.respelled)

    @classmethod
    def load(
        cls,
        folder: str | Path,
        device: str = "auto",
        precision: str = "auto",
        segmenter: str | Path | None = None,
        compile: bool = False,
    ) -> "Parser":
        """Open the output folder of `treeshift train`, or `hf://owner/name[@revision]`.

        The encoder's `precision` is fp32 or bf16. auto is bf16 for the BiLSTM on a CPU that has it.
        `segmenter` is another model, whose segmenter is to cut running text for this one.
        `compile` turns the search into machine code, which takes a C compiler and a few seconds.
        With it, auto is integers on any CPU that has AVX2: see docs/speed.md.
        """
        model = load_model(local_folder(folder))
        if segmenter is not None:
            model.segmenter = load_segmenter(local_folder(segmenter))
        return cls(model.to(choose_device(device)), precision, compile)

    def save(self, folder: str | Path) -> None:
        save_model(self._model, Path(folder).expanduser())

    @property
    def gold_tags(self) -> list[str]:
        """The columns that the model reads from its input. Most models read words only."""
        return self._model.config.gold_tags

    def parse(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> list[Any]:
        """A tree for each sentence. `beam` defaults to the width that the model was trained for.

        `keep` may name heads, deprels, upos, xpos, feats, lemmas and brackets. What the sentences
        have of these stays, and the rest is parsed around it. With `confidence`, each tree has
        `confidence` and `sentence_confidence`, which takes many times as long.
        """
        return list(self.stream(sentences, beam, keep, confidence))

    def stream(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> Iterator[Any]:
        """As `parse`, but lazily and in bounded memory."""
        width = self._model.config.beam if beam is None else beam
        require(width >= 1, "search.beam", width, "1 or more")
        kept = Constraints(self._model, keep)
        for chunk in _chunks(sentences, kept):
            trees = [found[0][0] for found in self._pipeline(chunk, width, None, kept)]
            yield from self._confidence.assess(trees, chunk, kept) if confidence else trees

    def evaluate(
        self, gold: Any, beam: int | None = None, raw: bool = False, confidence: bool = False
    ) -> dict[str, Any]:
        """What `treeshift evaluate` reports, for gold trees in any form that `train` takes."""
        return dict(evaluate(self, gold, beam, raw, confidence)[0])

    def calibrate(self, gold: Any) -> None:
        """Fit the confidence to gold trees that the model was not trained on. `save` keeps it."""
        self._confidence.calibrate(self.parse, gold)

    def k_best(
        self, sentences: Iterable[Words], k: int, beam: int | None = None, keep: Iterable[str] = ()
    ) -> Iterator[list[Scored]]:
        """For each sentence up to `k` distinct trees with their scores, the best first.

        Derivations in the beam may share a tree, so `beam` defaults to four times `k`.
        """
        require(k >= 1, "search.k_best", k, "1 or more")
        width = max(4 * k, self._model.config.beam) if beam is None else beam
        require(width >= k, "search.beam", width, f"at least the {k} trees asked for")
        kept = Constraints(self._model, keep)
        for chunk in _chunks(sentences, kept):
            yield from self._pipeline(chunk, width, k, kept)


def _as_sentence(words: Words, number: int, keep: Constraints) -> Sentence:
    if isinstance(words, Sentence):
        return keep.given(without_confidence(words))
    listed = list(words) if hasattr(words, "__iter__") and not isinstance(words, str) else [None]
    if not all(map(isinstance, listed, repeat(str))) or not all(listed):
        raise TreeshiftError(
            f"sentence {number} is not a list of words",
            'Pass tokenized sentences, as in parse([["She", "reads", "."]]), with no empty word.',
        )
    sentence = Sentence(listed)  # type: ignore[arg-type]
    return keep.given(sentence) if keep.steers else sentence


def _chunks(sentences: Iterable[Words], keep: Constraints) -> Iterator[list[Sentence]]:
    numbered = enumerate(sentences, 1)
    while chunk := _next_chunk(numbered, keep):
        yield chunk


@without_garbage_collection()
def _next_chunk(numbered: Iterator[tuple[int, Words]], keep: Constraints) -> list[Sentence]:
    chunk, tokens = [], 0
    for number, words in numbered:
        chunk.append(_as_sentence(words, number, keep))
        tokens += len(chunk[-1].words) + 1
        if tokens >= _CHUNK_TOKENS:
            break
    return chunk
