"""The segmenter's part in a run: its budget, its curves, and keeping the better of old and new."""

import logging
import math
from statistics import fmean

import torch
from accelerate import Accelerator
from torch import Tensor

from parsers.annotators.segments.segmenter import Segmenter
from parsers.model.integrity import broken_weights
from parsers.model.network import Model
from parsers.training.config import TrainConfig
from parsers.training.data.splits import Splits
from parsers.training.loop.distributed import from_main_process, share_weights
from parsers.training.loop.signals import deferred_signals
from parsers.training.records.tracking import SEGMENTER_UPDATE, Tracker
from parsers.training.segmenter.trainer import SegmenterTrainer, segmentation_scores
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
# The segmenter's budget shrinks with the parser's, so that a short run stays short.
_EPOCHS_FOR_EACH_EPOCH, _UPDATES_FOR_EACH_UPDATE, _SHARE_OF_MINUTES = 4, 2, 0.2
_POINTS = 50
_ABSURD_LOSS = 1_000
"""For a token. An untrained segmenter has about 6."""


def _trainer(model: Model, splits: Splits, config: TrainConfig) -> SegmenterTrainer | None:
    """It holds a new segmenter, or the model's own grown for the data. None if none is wanted."""
    # A model that reads gold tags cannot start from text.
    possible = model.tree_type is DependencyTree and not model.config.gold_tags
    if not (config.segmenter.updates and possible):
        return None
    torch.manual_seed(config.seed)
    return SegmenterTrainer(splits.train, config.segmenter, config.seed, model.segmenter)


def fit_segmenter(
    model: Model, splits: Splits, config: TrainConfig, tracker: Tracker, accelerator: Accelerator
) -> None:
    """Train a segmenter for the model. A tuned one is kept only if it is better on dev."""
    if not (trainer := _trainer(model, splits, config)):
        return
    is_better = None
    if accelerator.is_main_process:
        before = model.segmenter and _score(model.segmenter, splits, 0, tracker)
        updates = _fit(trainer, config, tracker, accelerator.device)
        after = _score(trainer.segmenter, splits, updates, tracker)
        is_better = config.segmenter.restart or not before or after > before
        if not is_better:
            log.info("The segmenter gained nothing on dev, so the starting model's is kept.")
    if from_main_process(is_better):
        model.segmenter = trainer.segmenter
        share_weights(accelerator, model.segmenter)


def _fit(
    trainer: SegmenterTrainer, config: TrainConfig, tracker: Tracker, device: torch.device
) -> int:
    """Returns the number of updates that were made."""
    budget = config.trainer
    updates = min(
        config.segmenter.updates,
        math.ceil(_EPOCHS_FOR_EACH_EPOCH * budget.max_epochs * trainer.updates_in_an_epoch),
        _UPDATES_FOR_EACH_UPDATE * (budget.max_updates or config.segmenter.updates),
    )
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

    log.info(f"Training the segmenter first, for up to {updates:,} updates.")
    with deferred_signals() as signals:
        seconds = _SHARE_OF_MINUTES * 60 * (budget.max_minutes or math.inf)
        trainer.fit(updates, device, seconds, after_update)
    _refuse_if(broken_weights(trainer.segmenter))
    return made


def _refuse_if(diverged: object) -> None:
    if diverged:
        raise TreeshiftError("the segmenter's training diverged", "Lower segmenter.learning_rate.")


def _score(segmenter: Segmenter, splits: Splits, update: int, tracker: Tracker) -> float:
    scores = segmentation_scores(segmenter, splits.dev)
    tracker.log(0, {SEGMENTER_UPDATE: update}, segmenter=scores)
    listed = ", ".join(f"{key.removesuffix('_f1')} {value:.2f}" for key, value in scores.items())
    log.info(f"Segmenter  dev F1 of {listed}{'' if update else ', at the start'}")
    return fmean(scores.values())
