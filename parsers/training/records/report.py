"""The end of a run: the best model is calibrated, given its enhancer, and scored."""

import gc
import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from accelerate import Accelerator

from parsers.confidence.calibrating import excerpt
from parsers.model.card import write_card
from parsers.model.network import Model
from parsers.model.storage import load_model, save_model, save_vocabularies
from parsers.parser import Parser
from parsers.runtime.devices import return_freed_memory
from parsers.runtime.progress import heartbeat
from parsers.runtime.records import input_note
from parsers.training.config import TrainConfig
from parsers.training.distillation.comparison import Table, as_text, compare_with_teacher
from parsers.training.distillation.teacher import Teacher
from parsers.training.enhancer import add_enhancer
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.selection import headline, merit, scores_to_report
from parsers.training.loop.state import TrainerState
from parsers.training.records.tracking import Tracker
from parsers.training.setup.preparing import Setup
from treebanks.errors import TreeshiftError
from treebanks.metrics import main_score

log = logging.getLogger(__name__)
_CALIBRATION_WORDS_A_MINUTE = 3_000
_FEWEST_WORDS_TO_RECALIBRATE = 2_000


def finish(
    config: TrainConfig, setup: Setup, folder: Path, tracker: Tracker, accelerator: Accelerator
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The best model's dev scores, and the report: its test scores if there is test data."""
    splits, at = setup.corpus.splits, setup.at
    accelerator.wait_for_everyone()
    gc.collect()
    return_freed_memory()
    model = load_model(folder).to(accelerator.device)
    if accelerator.is_main_process and (config.trains_parser or not model.calibration):
        _calibrate(model, splits.dev, config.trainer, folder)
    if config.enhanced:
        accelerator.wait_for_everyone()  # No process may still be reading the folder.
        if accelerator.is_main_process:
            add_enhancer(model, splits.train, splits.dev, config.enhancer, config.seed)
            save_model(model, folder)
        accelerator.wait_for_everyone()
        if not accelerator.is_main_process:
            model = load_model(folder).to(accelerator.device)
    with heartbeat("Scoring the best model"):
        scores = {"dev": at.best}
        # A stopped run may have saved a model that its checkpoint does not know of.
        if setup.dev is not splits.dev or config.resume or config.enhanced:
            scores["dev"] = scores_to_report(accelerator, model, splits.dev)
        if splits.test:
            scores["test"] = scores_to_report(accelerator, model, splits.test)
            tracker.log(at.updates, {}, test=scores["test"])
    tracker.log_result(at.updates, **scores)
    notes = input_note(model.config)
    del model  # The teacher may need its memory.
    if accelerator.is_main_process:
        write_card(folder, scores["dev"], _beside_teacher(config, setup, folder, accelerator))
    if config.trains_parser:
        _tell_gain(at)
    for name, each in scores.items():
        _tell_interval(name, each)
    split = "test" if splits.test else "dev"
    return scores["dev"], {"split": split, **scores[split], **notes}


def _beside_teacher(
    config: TrainConfig, setup: Setup, folder: Path, accelerator: Accelerator
) -> Table:
    if not config.teacher:
        return []
    device = str(accelerator.device)
    with heartbeat("Comparing the student with its teacher"):
        try:
            teacher = Teacher(config.teacher, device)
            teacher.require_checksum(setup.corpus.teacher_sha256)
        except TreeshiftError as error:
            log.warning(f"The student is not compared with its teacher: {error.cause}.")
            return []
        table = compare_with_teacher(folder, teacher, setup.corpus.splits.dev, device)
    log.info(as_text(table))
    return table


def _calibrate(model: Model, dev: Sequence[Any], settings: TrainerSettings, folder: Path) -> None:
    """Fit the confidence of the model in the folder to the dev trees, and save it."""
    minutes = settings.max_minutes or math.inf
    words = min(settings.calibration_words, _CALIBRATION_WORDS_A_MINUTE * minutes)
    if not words:
        return
    if model.calibration and sum(map(len, dev)) < min(words, _FEWEST_WORDS_TO_RECALIBRATE):
        log.info("Keeping the model's calibration: the dev set is too small to fit a new one.")
        return
    gold = excerpt(dev, words)
    log.info(f"Calibrating confidence on {sum(map(len, gold)):,} dev words.")
    try:
        with heartbeat("Calibrating confidence"):
            Parser(model).calibrate(gold)
    except TreeshiftError as error:
        log.warning(f"The model is not calibrated on this dev set: {error.cause}.")
    else:
        save_vocabularies(model, folder)


def _tell_interval(split: str, scores: dict[str, Any]) -> None:
    name = main_score(scores)
    if f"{name}_low" in scores:
        log.info(
            f"The {split} set has only {scores['words']:,} words, so its {headline(scores)} has a "
            f"95% interval from {scores[f'{name}_low']:.2f} to {scores[f'{name}_high']:.2f}."
        )


def _tell_gain(at: TrainerState) -> None:
    """Say what a run with `init=` has gained over the model that it started from."""
    if not at.start:
        return
    if merit(at.best) <= merit(at.start):
        log.info(f"Nothing was gained: the starting model, with dev {headline(at.start)}, is kept.")
        return
    before, after = merit(at.start)[0], merit(at.best)[0]
    log.info(
        f"Gained {after - before:.2f} over the starting model: dev {headline(at.start)} "
        f"became {after:.2f}{', with better tags or lemmas' * (after == before)}."
    )
