"""Giving a model the annotators and calibration that its run asks for, and its data can teach."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from accelerate import Accelerator
from accelerate.utils import broadcast

from parsers.annotators.lemmatizer import Lemmatizer
from parsers.confidence.calibrating import excerpt
from parsers.model.growth import copy_weights
from parsers.model.network import Model
from parsers.model.storage import load_model, save_vocabularies
from parsers.parser import Parser
from parsers.training.config import TrainConfig
from parsers.training.data.splits import Splits
from parsers.training.segmenting import SegmenterTrainer, segmentation_scores
from parsers.training.settings import TrainerSettings
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
# The segmenter's budget shrinks with the parser's, so that a short run stays short.
_EPOCHS_FOR_EACH_EPOCH, _UPDATES_FOR_EACH_UPDATE, _SHARE_OF_MINUTES = 3, 2, 0.2
_CALIBRATION_WORDS_A_MINUTE = 3_000


def build_lemmatizer(model: Model, trees: Sequence[Any], settings: TrainerSettings) -> None:
    """One that the model has already is grown, or dropped: the encoder would drift from it."""
    old, model.lemmatizer = model.lemmatizer, None
    possible = model.encoder.size and "lemmas" not in model.config.gold_tags
    if not (settings.lemma_weight and possible and model.tree_type is DependencyTree):
        return
    vocabulary = Lemmatizer.survey(trees, old, settings.lemma_joints)
    if vocabulary["dictionary"]:
        model.lemmatizer = Lemmatizer(vocabulary, model.encoder.size)
        if old:
            copy_weights(model.lemmatizer, old)


def build_segmenter(
    model: Model, splits: Splits, config: TrainConfig, accelerator: Accelerator, fit: bool
) -> None:
    """Without `fit`, its weights are left for a checkpoint to fill in."""
    # A model that reads gold tags cannot start from text.
    possible = model.tree_type is DependencyTree and not model.config.gold_tags
    if not (config.segmenter.updates and possible):
        return
    trainer = SegmenterTrainer(splits.train, config.segmenter, config.seed, model.segmenter)
    model.segmenter = trainer.segmenter
    if not fit:
        return
    if accelerator.is_main_process:
        budget = config.trainer
        updates = min(
            config.segmenter.updates,
            math.ceil(_EPOCHS_FOR_EACH_EPOCH * budget.max_epochs * trainer.updates_in_an_epoch),
            _UPDATES_FOR_EACH_UPDATE * (budget.max_updates or config.segmenter.updates),
        )
        seconds = _SHARE_OF_MINUTES * 60 * (budget.max_minutes or math.inf)
        log.info(f"Training the segmenter first, for up to {updates:,} updates.")
        trainer.fit(updates, accelerator.device, seconds)
        scores = segmentation_scores(model.segmenter, splits.dev)
        listed = (f"{key.removesuffix('_f1')} {value:.2f}" for key, value in scores.items())
        log.info(f"Segmenter  dev F1 of {', '.join(listed)}")
    if accelerator.num_processes > 1:
        with torch.no_grad():
            for weights in model.segmenter.to(accelerator.device).parameters():
                weights.copy_(broadcast(weights.detach()))


def calibrate_saved(
    folder: Path, dev: Sequence[Any], settings: TrainerSettings, accelerator: Accelerator
) -> None:
    """The confidence of the model in the folder, which is the best of the run."""
    minutes = settings.max_minutes or math.inf
    words = min(settings.calibration_words, _CALIBRATION_WORDS_A_MINUTE * minutes)
    if words and accelerator.is_main_process:
        model, gold = load_model(folder).to(accelerator.device), excerpt(dev, words)
        log.info(f"Calibrating confidence on {sum(map(len, gold)):,} dev words.")
        try:
            Parser(model).calibrate(gold)
        except TreeshiftError as error:
            log.warning(f"The model stays uncalibrated: {error.cause}.")
        else:
            save_vocabularies(model, folder)
    accelerator.wait_for_everyone()
