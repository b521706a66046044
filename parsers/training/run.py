"""One training run, from its config to a model and a report in its folder."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch

from oracles.base import oracle_class, oracle_for
from parsers.model.config import ModelConfig
from parsers.model.growth import extend_vocabularies
from parsers.model.locating import local_folder
from parsers.model.network import Model
from parsers.model.preparation import prepare
from parsers.model.storage import load_model
from parsers.runtime.options import require_one_of
from parsers.runtime.overrides import by_key
from parsers.runtime.records import REPORT, input_note, write_json
from parsers.training.annotators import build_lemmatizer, build_segmenter, calibrate_saved
from parsers.training.checkpoint import CHECKPOINT
from parsers.training.config import TrainConfig, from_record
from parsers.training.data.distillation import Teacher, variants
from parsers.training.data.examples import Examples
from parsers.training.data.partial import completed_trees, split_partial
from parsers.training.data.splits import load_splits
from parsers.training.learner import Learner
from parsers.training.objectives.choice import choose_beam, choose_objective
from parsers.training.objectives.partial import PartialAnnotationLoss
from parsers.training.processes import accelerating
from parsers.training.run_folder import RunFolder
from parsers.training.trainer import Trainer
from systems import SYSTEMS, System
from treebanks import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.metrics import main_score
from treebanks.sentence import TAG_COLUMNS

log = logging.getLogger(__name__)


@dataclass
class TrainingResult:
    folder: Path
    device: torch.device
    report: dict[str, Any]
    dev_score: float
    is_main_process: bool


def run_training(
    config: TrainConfig,
    overrides: Sequence[str],
    data: Mapping[str, Any] | None = None,
    start: Model | None = None,
) -> TrainingResult:
    """`overrides` are those that made the config. `data` and `start` take the place of paths."""
    started, given = time.monotonic(), by_key(overrides)
    config.tracker.check()
    config.drop_foreign_options()
    if "system" not in given:
        config.suit_system_to_oracle()
    folder = RunFolder(config.output, config.resume, config.overwrite)
    if folder.record:
        config = from_record(folder.resumed_config(asdict(config), given))
    if config.init and not start:
        start = load_model(local_folder(config.init))
    system = (start.config.system if start else config.system)["type"]
    oracle_class(system, config.oracle.type)  # Refuse a missing oracle before reading any data.
    splits = load_splits(config, config.data, _sample_for(SYSTEMS[system]), data)

    whole, partial = split_partial(splits.train, system)
    gold = whole + completed_trees(partial, whole)
    real, invented = _model_labelled(config, gold)

    torch.manual_seed(config.seed)
    if start:
        # The first release did not grow a model, and its checkpoints have the old shapes.
        grows = not folder.record or "format_version" in folder.record
        model, trees = _continue(start, gold + real, grows)
    else:
        model, trees = _create(gold + real, config)
    build_lemmatizer(model, trees, config.trainer)
    model.config.beam = choose_beam(config.objective, config.search.beam)
    oracle = oracle_for(model.system, config.oracle.type)
    objective = choose_objective(config.objective, model.config.beam, oracle, config.oracle)
    static = oracle_for(model.system) if config.oracle.type == "dynamic" else oracle
    derived = trees[: len(whole)] + trees[len(gold) :] + model.transformed(invented)
    examples = Examples(static, derived, model, config.trainer.word_swap, partial)
    if partial:
        objective = PartialAnnotationLoss(objective, config.oracle.lookahead)
    settings = config.trainer.for_corpus(sum(map(len, examples.trees)))

    with accelerating(config.device, settings.precision) as accelerator:
        # Every process must have seen the folder as it was before any writes to it.
        accelerator.wait_for_everyone()
        tracker = None
        if accelerator.is_main_process:
            folder.open(asdict(config), given.get("experiment"), splits.checksums())
            tracker = config.tracker.start(folder.path)
        log.info(
            f"Training {system} on {len(examples.trees):,} sentences, with "
            f"{sum(each.numel() for each in model.parameters()):,} parameters, into {folder.path}."
        )
        resumes = config.resume and (folder.path / CHECKPOINT).exists()
        build_segmenter(model, splits, config, accelerator, fit=not resumes)
        learner = Learner(model, objective, settings, accelerator)
        trainer, report = (
            Trainer(learner, examples, splits.dev, folder.path, tracker, config.seed),
            {},
        )
        try:
            if config.resume:
                trainer.resume()
            trainer.fit(time.monotonic() - started)
            calibrate_saved(folder.path, splits.dev, settings, accelerator)
            report = trainer.report(splits.test) | input_note(model.config)
        finally:
            if tracker:
                tracker.close(finished=bool(report))
        if accelerator.is_main_process:
            write_json(report, folder.path / REPORT)
        best = float(trainer.at.best[main_score(report)])
        return TrainingResult(
            folder.path, accelerator.device, report, best, accelerator.is_main_process
        )


def _sample_for(system: type[System[Any]]) -> str:
    if system.tree_type is DependencyTree:
        return "conllu"
    return "mrg" if system.projective else "export"


def _model_labelled(config: TrainConfig, gold: list[Any]) -> tuple[list[Any], list[Any]]:
    """The teacher's trees for the unlabelled text, and for variants of the gold sentences.

    The variants stay out of the vocabulary, where they would make every rare word look frequent.
    """
    if not config.teacher:
        if config.data.unlabelled:
            raise TreeshiftError("data.unlabelled needs a model to parse it", "Give teacher=.")
        return [], []
    teacher = Teacher(config.teacher, config.device, like=gold[0])
    text = config.read(config.data.unlabelled, trees=False) if config.data.unlabelled else ()
    real = teacher.label(sentence.bare(teacher.gold_tags) for sentence in text)
    invented = teacher.label(variants(gold, config.distillation, config.seed))
    log.info(
        f"Adding model-labelled trees: {len(real):,} for the unlabelled text, and "
        f"{len(invented):,} for variants of the training sentences."
    )
    return real, invented


def _create(trees: list[Any], config: TrainConfig) -> tuple[Model, list[Any]]:
    for column in config.gold_tags:
        require_one_of("gold_tags", column, ("lemmas", *TAG_COLUMNS))
    prepared = prepare(trees, config.system, config.transforms)
    parts = config.system, config.encoder, config.scorer, prepared.transforms, config.gold_tags
    model = Model.create(ModelConfig(*parts, tagger=asdict(config.tagger)), prepared.trees)
    return model, prepared.trees


def _continue(model: Model, trees: list[Any], grows: bool) -> tuple[Model, list[Any]]:
    log.info("Starting from the given model, with its system, encoder, scorer and transforms.")
    if type(trees[0]) is not model.tree_type:
        raise TreeshiftError(
            "the model to start from was trained on another kind of tree", "Leave out init=."
        )
    trees = model.transformed(trees)
    return extend_vocabularies(model, trees) if grows else model, trees
