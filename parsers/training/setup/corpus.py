"""From a run's config to its corpus: reading the treebank, and asking the teacher."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, filterfalse, islice
from typing import Any

from accelerate import Accelerator

from parsers.runtime.devices import return_freed_memory
from parsers.training.config import TrainConfig
from parsers.training.data.corpus import Corpus
from parsers.training.data.overlap import (
    HeldOut,
    refuse_files_of_other_splits,
    refuse_shared_text,
    refuse_shared_trees,
)
from parsers.training.data.sources import listed_sources
from parsers.training.data.splits import Splits, load_splits
from parsers.training.distillation.cache import LabelCache
from parsers.training.distillation.teacher import Teacher
from parsers.training.distillation.text import Piece, Running, read_pieces, tokenized_pieces
from parsers.training.distillation.variants import variants
from parsers.training.enhancer import require_graphs
from parsers.training.records.older_runs import older_split, reading_of
from parsers.training.segmenter.fitting import SpareSegmenter
from parsers.training.segmenter.punkt import paragraphs_of
from systems import SYSTEMS, System
from treebanks import DependencyTree
from treebanks.errors import Location, TreeshiftError
from treebanks.files import is_stream
from treebanks.packed import TreeList, flattened, words_of
from treebanks.paths import TEXT_EXTENSIONS, display_name, find_files

log = logging.getLogger(__name__)
_PIECES_THAT_SHOW_SPACING = 10


def load_corpus(
    config: TrainConfig,
    accelerator: Accelerator,
    data: Mapping[str, Any] | None = None,
    record: Mapping[str, Any] | None = None,
) -> Corpus:
    """`data` has trees from Python by the name of their split, in place of the config's paths.

    The run's `record` says what data and teacher it had before, if it is being resumed.
    """
    if config.data.unlabelled and not config.teacher:
        raise TreeshiftError("data.unlabelled needs a model to parse it", "Give teacher=.")
    system, data, record = config.system["type"], data or {}, record or {}
    before = record.get("data_sha256", {})
    sample = _sample_for(SYSTEMS[system])
    splits = load_splits(reading_of(record, config), config.data, sample, data, older_split(record))
    held_out = _to_keep_apart(config, splits, before)
    if held_out:
        _refuse_overlap(config, splits, data, held_out)
    if config.enhanced:
        require_graphs(splits.train, splits.dev)
    corpus = Corpus.of(splits, system)
    if config.data.model_labelled:
        corpus.model_labelled = _read_model_labelled(config, like=corpus.surveyed[0])
        refuse_shared_text("data.model_labelled", _lines(corpus.model_labelled), held_out)
    if config.teacher:
        text = _read_unlabelled(config, held_out)
        _add_teachers_trees(config, corpus, text, accelerator, record.get("teacher_sha256"))
        return_freed_memory()
    return corpus


def _to_keep_apart(config: TrainConfig, splits: Splits, before: Mapping[str, str]) -> HeldOut:
    """The splits to check for overlap. A run that is resumed on the same data is not checked."""
    if config.data.allow_overlap or (before and splits.checksums().items() <= before.items()):
        return {}
    return {"dev": splits.dev, "test": splits.test}


def _refuse_overlap(
    config: TrainConfig, splits: Splits, data: Mapping[str, Any], held_out: HeldOut
) -> None:
    train = data.get("train", config.data.train)
    listed = listed_sources(train)
    if paths := {os.path.expanduser(p) for p in listed if isinstance(p, str | os.PathLike)}:
        refuse_files_of_other_splits({t.source.file for t in splits.train if t.source} - paths)
    is_release = not (data or config.data.train or config.data.dev or config.data.test)
    refuse_shared_trees(splits.train, held_out, is_release)
    if config.segmenter.text and config.segmenter.updates:
        # A pipe can be read only once, and the segmenter needs it.
        files = filterfalse(is_stream, find_files(config.segmenter.text, TEXT_EXTENSIONS))
        paragraphs = chain.from_iterable(map(paragraphs_of, files))
        refuse_shared_text("segmenter.text", paragraphs, held_out)


def _lines(trees: TreeList) -> Iterator[str]:
    return (" ".join(words_of(cells)) for cells in trees.cells())


def _sample_for(system: type[System[Any]]) -> str:
    if system.tree_type is DependencyTree:
        return "conllu"
    return "mrg" if system.projective else "export"


def _read_model_labelled(config: TrainConfig, like: Any) -> TreeList:
    trees = TreeList.packed(map(flattened, config.stream_trees(config.data.model_labelled)))
    if type(trees[0]) is not type(like):
        raise TreeshiftError(
            "these trees are of another kind than the training data",
            "Give dependency trees for dependencies, and phrase-structure trees for phrases.",
            Location(display_name(config.data.model_labelled)),
        )
    log.info(f"Adding {len(trees):,} trees that a model has labelled already.")
    return trees


def _read_unlabelled(config: TrainConfig, held_out: HeldOut) -> list[Piece]:
    if not (paths := config.data.unlabelled):
        return []
    text = read_pieces(config, paths, config.distillation.format, config.distillation.max_words)
    passages = ([p.content] if isinstance(p, Running) else _lines(p.content) for p in text)
    refuse_shared_text("data.unlabelled", chain.from_iterable(passages), held_out)
    return text


def _add_teachers_trees(
    config: TrainConfig,
    corpus: Corpus,
    text: Sequence[Piece],
    accelerator: Accelerator,
    checksum_before: str | None,
) -> None:
    """Add the teacher's trees for the unlabelled text, and for variants of the training trees."""
    settings, gold = config.distillation, corpus.gold + corpus.completed
    teacher = Teacher(config.teacher, str(accelerator.device), settings.treebank, gold)
    if checksum_before:
        teacher.require_checksum(checksum_before)
    teacher.require_trees_like(gold[0])
    kept = LabelCache(settings.cache)
    running = (each.content for each in text if isinstance(each, Running))
    sample = "\n".join(islice(running, _PIECES_THAT_SHOW_SPACING))
    spare = SpareSegmenter(corpus.splits.train, sample, config.segmenter)
    log.info(f"The teacher's trees are kept in {kept.folder}, so that no text is labelled twice.")
    invented = list(tokenized_pieces(variants(gold, settings, config.seed)))
    labelled = teacher.label(text, kept, spare, accelerator)
    corpus.model_labelled = TreeList(corpus.model_labelled, labelled)
    corpus.augmented = teacher.label(invented, kept, spare, accelerator)
    corpus.teacher_sha256, corpus.cuts = teacher.checksum, teacher.cuts
    if settings.vectors:  # They are about to be read from the teacher's folder.
        teacher.require_checksum(teacher.checksum)
    log.info(
        f"Adding model-labelled trees: {len(labelled):,} for the unlabelled text, "
        f"and {len(corpus.augmented):,} for variants of the training sentences."
    )
