"""The segmenter's part in a run: its budget, its curves, and keeping the better of old and new."""

import logging
import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from statistics import fmean
from typing import Any

import torch
from accelerate import Accelerator
from torch import Tensor

from parsers.annotators.segments.running_on import Cut
from parsers.annotators.segments.segmenter import Segmenter
from parsers.model.integrity import broken_weights
from parsers.model.network import Model
from parsers.training.data.splits import Splits
from parsers.training.loop.distributed import from_main_process, share_weights
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.signals import deferred_signals
from parsers.training.records.tracking import SEGMENTER_UPDATE, Tracker
from parsers.training.segmenter.spacing import spaced_like
from parsers.training.segmenter.trainer import (
    SegmenterSettings,
    SegmenterTrainer,
    segmentation_scores,
)
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.formats.writing import checksum

log = logging.getLogger(__name__)
# The segmenter's budget shrinks with the parser's, so that a short run stays short.
_EPOCHS_FOR_EACH_EPOCH, _UPDATES_FOR_EACH_UPDATE, _SHARE_OF_MINUTES = 4, 2, 0.2
_UPDATES_FOR_ONE_BATCH = 200
"""The budget for a treebank of one batch. It grows with the root of the size, because a small
treebank is soon learnt by heart, and its sentence ends then get worse."""
_UPDATES_WITH_AN_ENCODER = 130
"""The same for a segmenter that reads a pretrained encoder, which learns sooner."""
_EPOCHS_OF_A_SPARE = 100
_POINTS = 50
_ABSURD_LOSS = 1_000
"""A loss per token that means divergence. An untrained segmenter has about 6."""


def fit_segmenter(
    model: Model,
    splits: Splits,
    settings: SegmenterSettings,
    budget: TrainerSettings,
    seed: int,
    tracker: Tracker,
    accelerator: Accelerator,
    taught: Sequence[Cut] = (),
) -> None:
    """Give the model a segmenter, or tune its own. A tuned one is kept only if it is better on dev.

    `budget` is the parser's. A model that reads gold tags cannot start from text, so it gets none.
    `taught` is text that a teacher has cut.
    """
    if not settings.updates and _goes_stale(model, budget):
        log.info("The segmenter is dropped: it is not to be trained, but the layers it reads are.")
        model.segmenter = None
    if not settings.updates or model.config.gold_tags:
        return
    if model.tree_type is not DependencyTree:
        splits = Splits(list(spaced_like("", splits.train)), list(spaced_like("", splits.dev)), [])
    torch.manual_seed(seed)
    trainer = SegmenterTrainer(splits.train, settings, seed, model.segmenter, model.encoder, taught)
    if low_layers := trainer.segmenter.low_layers:
        model.to(accelerator.device)
        low_layers.precision = "fp32" if budget.precision == "fp32" else "auto"
    is_better = None
    if accelerator.is_main_process:
        name = f" of {model.followed}" if model.followed else ""
        before = model.segmenter and _score(model.segmenter, splits, 0, tracker, name)
        updates = _fit(trainer, settings.updates, budget, tracker, accelerator.device, name)
        after = _score(trainer.segmenter, splits, updates, tracker, name)
        is_better = settings.restart or not before or after > before
        if not is_better:
            log.info("The segmenter gained nothing on dev, so the starting model's is kept.")
    if from_main_process(is_better):
        model.segmenter = trainer.segmenter.eval()
        share_weights(accelerator, model.segmenter)
    if low_layers:
        low_layers.release()


def refit_segmenter(
    model: Model,
    splits: Splits,
    settings: SegmenterSettings,
    budget: TrainerSettings,
    seed: int,
    accelerator: Accelerator,
    taught: Sequence[Cut] = (),
) -> bool:
    """Tune a segmenter if the parser's training has changed the layers that it reads.

    Returns whether the model has a new segmenter, and so must be saved again.
    """
    if not _goes_stale(model, budget):
        return False
    log.info("The layers that the segmenter reads have been trained, so it is tuned to them.")
    before, settings = model.segmenter, replace(deepcopy(settings), restart=False, text=None)
    fit_segmenter(model, splits, settings, budget, seed, Tracker(), accelerator, taught)
    return model.segmenter is not before


def _goes_stale(model: Model, budget: TrainerSettings) -> bool:
    layers: Any = model.segmenter and model.segmenter.low_layers
    return bool(layers) and budget.max_updates != 0 and layers.are_trained()


def planned_updates(trainer: SegmenterTrainer, most: int, budget: TrainerSettings) -> int:
    scale = _UPDATES_WITH_AN_ENCODER if trainer.segmenter.low_layers else _UPDATES_FOR_ONE_BATCH
    return min(
        most,
        math.ceil(scale * trainer.updates_in_an_epoch**0.5),
        math.ceil(_EPOCHS_FOR_EACH_EPOCH * budget.max_epochs * trainer.updates_in_an_epoch),
        _UPDATES_FOR_EACH_UPDATE * (budget.max_updates or most),
    )


def _fit(
    trainer: SegmenterTrainer,
    most: int,
    budget: TrainerSettings,
    tracker: Tracker,
    device: torch.device,
    name: str,
) -> int:
    """Train for at most `most` updates, and return how many were made."""
    updates = planned_updates(trainer, most, budget)
    made, losses = 0, list[Tensor]()

    def after_update(loss: Tensor, rate: float) -> None:
        nonlocal made
        made += 1
        losses.append(loss)
        if len(losses) >= updates // _POINTS:
            mean = float(torch.stack(losses).mean())
            losses.clear()
            _refuse_if(not mean < _ABSURD_LOSS)
            tracker.log(
                0, {SEGMENTER_UPDATE: made}, segmenter={"loss": mean, "learning_rate": rate}
            )
        if number := signals.take():
            log.warning("The segmenter has no checkpoint, so its training will start again.")
            signals.obey(number)

    log.info(f"Training the segmenter{name}, for up to {updates:,} updates.")
    with deferred_signals() as signals:
        seconds = _SHARE_OF_MINUTES * 60 * (budget.max_minutes or math.inf)
        trainer.fit(updates, device, seconds, after_update)
    _refuse_if(broken_weights(trainer.segmenter))
    return made


def _refuse_if(diverged: object) -> None:
    if diverged:
        raise TreeshiftError("the segmenter's training diverged", "Lower segmenter.learning_rate.")


def _score(segmenter: Segmenter, splits: Splits, update: int, tracker: Tracker, name: str) -> float:
    scores = segmentation_scores(segmenter, splits.dev)
    tracker.log(0, {SEGMENTER_UPDATE: update}, segmenter=scores)
    listed = ", ".join(f"{key.removesuffix('_f1')} {value:.2f}" for key, value in scores.items())
    log.info(f"Segmenter{name}  dev F1 of {listed}{'' if update else ', at the start'}")
    return fmean(scores.values())


class SpareSegmenter:
    """A segmenter for a teacher that has none. It is trained only if some text needs cutting.

    It learns from the student's treebank, and so cuts words in the same way. `sample` is some of
    the running text, which shows the spacing if the treebank does not record it.
    """

    def __init__(self, train: Sequence[Any], sample: str, settings: SegmenterSettings) -> None:
        self._train, self._sample = train, sample
        self._settings = deepcopy(settings) if settings.updates else SegmenterSettings()
        self._settings.encoder_layers = None
        self.name = f"{checksum(train)} {self._settings}" if sample else ""
        """Identifies its training data and settings, in the keys of the teacher's cache."""

    @cached_property
    def segmenter(self) -> Segmenter:
        log.info("The teacher has no segmenter, so one is trained to cut the running text.")
        torch.manual_seed(0)
        trainer = SegmenterTrainer(spaced_like(self._sample, self._train), self._settings, seed=0)
        updates = round(_EPOCHS_OF_A_SPARE * trainer.updates_in_an_epoch) + 1
        trainer.fit(min(self._settings.updates, updates), torch.device("cpu"))
        return trainer.segmenter
