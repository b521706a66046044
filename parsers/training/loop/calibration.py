"""Calibrating the confidence of a run's best model."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from parsers.confidence.calibrating import excerpt
from parsers.model.network import Model
from parsers.model.storage import save_vocabularies
from parsers.runtime.progress import heartbeat
from parsers.training.loop.selection import scoring_parser
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
_WORDS_A_MINUTE = 3_000
"""A run with a time limit calibrates on at most this many words for each of its minutes."""
_FEWEST_WORDS_TO_RECALIBRATE = 2_000


def calibrate(
    model: Model,
    dev: Sequence[Any],
    max_words: int,
    max_minutes: float | None,
    folder: Path,
    compile: bool | str,
) -> None:
    """Fit the confidence of the model in the folder to the dev trees, and save it."""
    words = min(max_words, _WORDS_A_MINUTE * (max_minutes or math.inf))
    if not words:
        return
    if model.calibration and sum(map(len, dev)) < min(words, _FEWEST_WORDS_TO_RECALIBRATE):
        log.info("Keeping the model's calibration: the dev set is too small to fit a new one.")
        return
    gold = excerpt(dev, words)
    log.info(f"Calibrating confidence on {sum(map(len, gold)):,} dev words.")
    try:
        with heartbeat("Calibrating confidence"):
            scoring_parser(model, compile).calibrate(gold)
    except TreeshiftError as error:
        log.warning(f"The model is not calibrated on this dev set: {error.cause}.")
    else:
        save_vocabularies(model, folder)
