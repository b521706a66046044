"""The Python API: load a model, and parse sentences with it."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import torch

from parsers.annotators.enhancer.enhancer import Enhancer, enhanced_copies
from parsers.annotators.lexicon import read_lexicon
from parsers.confidence.estimator import ConfidenceEstimator
from parsers.constraints.keep import Constraints
from parsers.incremental.generation import generate
from parsers.incremental.pipeline import pipeline_for, word_by_word
from parsers.incremental.reader import Reader
from parsers.inference.base_parser import BaseParser, Words, as_sentence
from parsers.model.growth import add_lexicon
from parsers.model.locating import local_folder
from parsers.model.network import Model
from parsers.model.packing import Packed, pack, unpack
from parsers.model.saving import save_to
from parsers.model.storage import load_model, load_segmenter
from parsers.runtime.devices import choose_device
from parsers.runtime.garbage_collection import without_garbage_collection
from parsers.runtime.options import require
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.search.k_best import Scored
from treebanks.dependency import DependencyTree
from treebanks.enhanced import has_graph
from treebanks.errors import TreeshiftError
from treebanks.formats.old_trees import without_other_arcs, without_parsers_notes
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
_CHUNK_TOKENS = 60_000


class Parser(BaseParser):
    """A trained parser, which you get from `Parser.load` or from `train`.

    Use `parse` for sentences that are already tokenized, and `parse_text` for running text. A
    tokenized sentence is a list of words, or a `Sentence` from `treebanks.read`.

    The trees come in the order of the input. Each is a `DependencyTree` or a `PhraseTree`,
    according to the model's training data. It has the predicted tags and lemmas. Whatever
    described the input's tree, such as DEPS or a confidence, is gone, and all else is kept.
    """

    def __init__(
        self,
        model: Model,
        precision: str = "auto",
        compile: bool | str = False,
        treebank: str | None = None,
    ) -> None:
        self._whole, model = model, model.following(treebank)
        """The model to save or to copy. `_model`, which parses, may know only one treebank."""
        self._model, self._segmenter = model, model.segmenter
        if model.segmenter:
            model.segmenter.tokenizer.use_lexicon(model.lexicon)
            model.segmenter.use_precision(precision)
        self._options = precision, compile, treebank
        self._device = "cpu" if model.scorer.allowed.device.type == "cpu" else "auto"
        """The device that the user asked for, which a copy in another process resolves anew."""
        self._pipeline = pipeline_for(model, precision, compile)
        self._enhancer = model.enhancer
        self._confidence = ConfidenceEstimator(self._pipeline)

    @classmethod
    def load(
        cls,
        folder: str | Path,
        device: str = "auto",
        precision: str = "auto",
        segmenter: str | Path | None = None,
        compile: bool | str = "auto",
        lexicon: str | Path | None = None,
        treebank: str | None = None,
    ) -> "Parser":
        """Open the output folder of `treeshift train`, or `hf://owner/name[@revision]`.

        `device` is cpu, cuda, cuda:N or mps. With auto, a model with a pretrained encoder takes a
        GPU if there is one, and any other model takes the CPU. `precision` sets the arithmetic of
        the encoder: fp32, bf16, or auto for the fastest.

        `segmenter` names another model, whose segmenter will cut running text for this one.
        `lexicon` names a file of abbreviations, tokens and lemmas to add to the model's own.

        For a model of several treebanks, `treebank` names the one whose labels, tags, lemmas and
        tokens are to be used. Without a name, the model may use those of any.

        `compile` turns the parser into machine code. That needs a C compiler, and takes some
        seconds the first time. With auto, a parser that cannot be compiled runs in PyTorch. True
        does the same, but also reports the reason.
        """
        model = open_model(folder, device, segmenter, lexicon, treebank)
        parser = cls(model, precision, compile, treebank)
        parser._device = device
        parser._pipeline.compile_now()
        return parser

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a copy holds the model and the options. Caches and code are made again."""
        return _unpickle, (type(self), pack(self._whole), self._device, self._options)

    def _cpu_copier(self) -> "Callable[[], Parser] | None":
        """A function that copies this parser to the CPU without using the GPU, if it is on one."""
        if self._pipeline.device.type == "cpu":
            return None
        return partial(_unpickle, type(self), pack(self._whole), "cpu", self._options)

    def save(self, folder: str | Path, overwrite: bool = False) -> None:
        """Write the model to a folder, which `Parser.load` opens.

        The folder may be the one that the model came from. Another model is replaced only with
        `overwrite`, which also deletes the records and the checkpoint of that model's run.
        """
        save_to(self._whole, Path(folder).expanduser(), overwrite)

    @property
    def treebanks(self) -> list[str]:
        """The names that `treebank` may have in `load`. A model of one treebank has none."""
        return self._whole.treebank_names

    @property
    def gold_tags(self) -> list[str]:
        """The columns that the model reads from its input. Most models read words only."""
        return self._model.config.gold_tags

    @property
    def _predicted(self) -> list[str]:
        """The columns of tags and lemmas that the model fills in."""
        model = self._model
        in_leaves = ["xpos"] * (model.tree_type is not DependencyTree)
        lemmas = ["lemmas"] * bool(model.lemmatizer)
        columns = dict.fromkeys([*model.tagger.tags, *in_leaves, *lemmas])
        return [name for name in columns if name not in self.gold_tags]

    @property
    def _ignores_batch_mates(self) -> bool:
        """Whether a sentence gets the same result, whatever else is parsed with it.

        On a GPU and in bfloat16, padding changes the rounding. Input that lacks the model's gold
        tags is refused only if all of it does.
        """
        pipeline = self._pipeline
        return pipeline.device.type == "cpu" and not pipeline._bfloat16 and not self.gold_tags

    def stream(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> Iterator[Any]:
        """Yield the trees of `parse` one by one, so that a corpus need not fit in memory."""
        kept = self._pipeline.constraints(keep)
        for chunk, trees in self._search(sentences, beam, kept):
            add_graphs(self._enhancer, trees)
            yield from self._confidence.assess(trees, chunk, kept) if confidence else trees

    def _search(
        self, sentences: Iterable[Words], beam: int | None, kept: Constraints
    ) -> Iterator[tuple[list[Sentence], list[Any]]]:
        """Yield each chunk of sentences in the form that the model reads, and their trees."""
        width = self._model.config.beam if beam is None else beam
        require(width >= 1, "search.beam", width, "1 or more")
        for chunk in _chunks(sentences, kept):
            yield chunk, [found[0][0] for found in self._pipeline(chunk, width, None, kept)]

    @usual_torch_defaults()
    def calibrate(self, gold: Any) -> None:
        """Fit the confidence to gold trees that the model was not trained on. `save` keeps it."""
        self._confidence.calibrate(self.parse, gold)
        self._whole.calibration = self._model.calibration

    def k_best(
        self, sentences: Iterable[Words], k: int, beam: int | None = None, keep: Iterable[str] = ()
    ) -> Iterator[list[Scored]]:
        """Yield a list of up to `k` pairs of a tree and its score for each sentence, best first.

        The trees are distinct. Several derivations in the beam may give the same tree, so `beam`
        defaults to four times `k`.
        """
        require(k >= 1, "search.k_best", k, "1 or more")
        width = max(4 * k, self._model.config.beam) if beam is None else beam
        require(width >= k, "search.beam", width, f"at least the {k} trees asked for")
        kept = self._pipeline.constraints(keep)
        for chunk in _chunks(sentences, kept):
            found = self._pipeline(chunk, width, k, kept)
            add_graphs(self._enhancer, [tree for candidates in found for tree, _ in candidates])
            yield from found

    def start(self, beam: int | None = None) -> Reader:
        """Begin a sentence that is to be parsed word by word. The encoder must be a causal one."""
        width = self._model.config.beam if beam is None else beam
        return Reader(word_by_word(self._pipeline), width, lambda w: self.parse([w], width)[0])

    def generate(self, sentences: int, seed: int = 0, max_words: int = 100) -> list[Any]:
        """Draw this many sentences from a generative model, and return their trees.

        A sentence that grows beyond `max_words` is dropped, and another is drawn.
        """
        return generate(word_by_word(self._pipeline), sentences, seed, max_words)

    @usual_torch_defaults()
    def enhance(self, trees: Iterable[DependencyTree]) -> list[DependencyTree]:
        """Return copies of any trees, even gold ones, with predicted enhanced graphs in `deps`."""
        return enhanced_copies(self._enhancer, trees)


@usual_torch_defaults()
def add_graphs(enhancer: Enhancer | None, trees: Sequence[Any]) -> None:
    """Predict enhanced graphs in place. A tree that `keep` held whole keeps its own graph."""
    if enhancer:
        enhancer.enhance([tree for tree in trees if not has_graph(tree)])


@usual_torch_defaults()
def open_model(
    folder: str | Path,
    device: str,
    segmenter: str | Path | None,
    lexicon: str | Path | None,
    treebank: str | None = None,
) -> Model:
    """Load a model onto its device. Unlike `Parser.load`, this compiles nothing in advance."""
    model = load_model(local_folder(folder))
    if lexicon is not None:
        add_lexicon(model, read_lexicon(lexicon))
    if segmenter is not None:
        borrowed = load_segmenter(local_folder(segmenter), treebank)
        if model.treebanks and treebank:
            model.treebanks[treebank].keep_segmenter(borrowed)
        else:
            model.segmenter = borrowed
    return model.to(_device_for(model, device))


@usual_torch_defaults()
def _unpickle(cls: type[Parser], packed: Packed, device: str, options: tuple[Any, ...]) -> Parser:
    model = unpack(packed)
    parser = cls(model.to(_nearest_device(model, device)), *options)
    parser._device = device
    return parser


def _device_for(model: Model, asked: str) -> torch.device:
    """Only a pretrained encoder gains by a GPU on an input of any size.

    The other models parse a sentence on a CPU in less time than a GPU's kernels take to launch.
    """
    return choose_device("cpu" if asked == "auto" and not model.encoder.large_matrices() else asked)


def _nearest_device(model: Model, asked: str) -> torch.device:
    """A worker may lack the device of its parent, and a forked one cannot use its parent's GPU."""
    with suppress(TreeshiftError):
        return _device_for(model, asked)
    device = torch.device("cpu")
    with suppress(TreeshiftError):
        device = _device_for(model, "auto")
    log.warning(f"This process cannot use device={asked}, so its parser runs on {device}.")
    return device


def _as_sentence(words: Words, number: int, keep: Constraints) -> Sentence:
    if isinstance(words, Sentence):
        sentence = without_parsers_notes(words)
        return keep.given(sentence if keep.keeps_tree(words) else without_other_arcs(sentence))
    sentence = as_sentence(words, number)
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
