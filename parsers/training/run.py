"""One training run, from its config to a model and a report in its folder."""

import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch
from accelerate import Accelerator

from parsers.inference.overwrite_checks import refuse_clashes
from parsers.model.network import Model
from parsers.runtime.local_paths import folders_around
from parsers.runtime.overrides import by_key
from parsers.runtime.progress import heartbeat
from parsers.runtime.records import REPORT, write_json
from parsers.training.config import TrainConfig, from_record, lost_data
from parsers.training.loop.accelerating import accelerating
from parsers.training.loop.distributed import from_main_process
from parsers.training.loop.selection import Selection
from parsers.training.loop.trainer import Trainer
from parsers.training.records.dashboards import start_tracker
from parsers.training.records.folder import RunFolder, claimed_folder
from parsers.training.records.report import finish
from parsers.training.records.run_record import Record, new_limits, resumed_config
from parsers.training.records.tracking import Tracker
from parsers.training.segmenter.fitting import fit_segmenter
from parsers.training.setup.default_preset import apply_preset, choose_preset
from parsers.training.setup.preparing import Setup, set_up
from parsers.training.setup.stages import apply_typed_budget
from parsers.training.setup.unread_keys import refuse_unread_keys
from treebanks.errors import TreeshiftError
from treebanks.metrics import main_score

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
    started, given, data = time.monotonic(), by_key(overrides), dict(data or {})
    with ExitStack() as stack:
        stack.enter_context(heartbeat("Preparing"))
        folder = stack.enter_context(claimed_folder(config.output, config.resume, config.overwrite))
        config = _settled(config, given, folder, data)
        accelerator = stack.enter_context(accelerating(config.device, config.trainer.precision))
        setup = set_up(config, given, folder, accelerator, data, start)
        with _recording(config, setup, folder, accelerator) as tracker:
            _fit(config, setup, folder, tracker, accelerator, started)
            dev, report = finish(config, setup, folder.work, tracker, accelerator)
        if accelerator.is_main_process:
            write_json(report, folder.work / REPORT)
            folder.publish()
        accelerator.wait_for_everyone()
        best = float(dev[main_score(dev)])
        return TrainingResult(
            folder.path, accelerator.device, report, best, accelerator.is_main_process
        )


def _settled(
    config: TrainConfig, given: dict[str, str], folder: RunFolder, data: dict[str, Any]
) -> TrainConfig:
    """A default preset is added to `given`."""
    if not folder.record and "experiment" not in given and (name := choose_preset(config, data)):
        apply_preset(name, config, given)
        given["experiment"] = name
    config.settle(given)
    if folder.record:
        config = _resumed(config, given, folder.record, folder)
        if lost := [key for key in lost_data(config) if key.removeprefix("data.") not in data]:
            raise TreeshiftError(
                f"the run's record does not keep the absolute path of {', '.join(lost)}",
                f"Repeat {lost[0]}= as it was.",
            )
    if not (data or config.data.train or config.data.type != "files" or "data.sample" in given):
        folder.refuse_replacing_a_real_model()
    refuse_unread_keys(config, given)
    refuse_clashes(config)
    return config


def _resumed(
    config: TrainConfig, given: Mapping[str, str], record: Record, folder: RunFolder
) -> TrainConfig:
    settings = resumed_config(record, asdict(config), given, folder.work)
    config = from_record(settings, folders_around(folder.path))
    apply_typed_budget(config.trainer, config.stages, new_limits(record, settings, given))
    return config


@contextmanager
def _recording(
    config: TrainConfig, setup: Setup, folder: RunFolder, accelerator: Accelerator
) -> Iterator[Tracker]:
    """Open the folder and the tracker. Only the main process writes to either."""
    # This also waits until every process has seen the folder as it was.
    folder.path, folder.work = from_main_process((folder.path, folder.work))
    tracker, finished = Tracker(), False
    if accelerator.is_main_process:
        folder.open(setup.record)
        resumed_at = setup.at.updates if folder.resumes else None
        tracker = start_tracker(config.tracker, folder, setup.record, resumed_at)
    accelerator.wait_for_everyone()
    try:
        yield tracker
        finished = True
    finally:
        tracker.close(finished)


def _fit(
    config: TrainConfig,
    setup: Setup,
    folder: RunFolder,
    tracker: Tracker,
    accelerator: Accelerator,
    started: float,
) -> None:
    """Train the segmenter, then the parser in each stage. The folder gets the best model."""
    model, plans, at = setup.model, setup.plans, setup.at
    _announce(config, setup, folder.path, accelerator)
    selection = Selection(setup.dev, at, folder.work, tracker, accelerator, config.trainer.compile)
    selection.follow_dev()
    if plans and not folder.resumes:
        tracker.log(0, {}, oracle={"coverage": plans[0].examples.coverage})
    if not (folder.resumes and model.segmenter):
        fit_segmenter(model, setup.corpus.splits, config, tracker, accelerator)
    if setup.baseline:
        setup.baseline.segmenter = model.segmenter
        selection.offer_start(setup.baseline)
        setup.baseline = None
    seconds = 60 * (config.trainer.max_minutes or math.inf) - (time.monotonic() - started)
    trainer = Trainer(model, at, selection, folder.work, tracker, accelerator, config.seed)
    trainer.fit(plans, seconds, folder.resumes)
    # The weights and a pretrained tokenizer make room for the best model, which `finish` loads.
    del model.to("meta").encoder


def _announce(config: TrainConfig, setup: Setup, folder: Path, accelerator: Accelerator) -> None:
    model, plans = setup.model, setup.plans[setup.at.stage :]
    if not plans:
        log.info(f"The parser's weights stay as they are. The model goes into {folder}.")
        return
    log.info(
        f"Training {config.system['type']} on {len(plans[0].examples.trees):,} sentences, with "
        f"{sum(each.numel() for each in model.parameters()):,} parameters, into {folder}."
    )
    processes = accelerator.num_processes
    log.info(
        f"It has encoder {config.encoder['type']} and scorer {config.scorer['type']}, on device "
        f"{accelerator.device}{f' in {processes} processes' * (processes > 1)}, with precision "
        f"{accelerator.mixed_precision.replace('no', 'fp32')}."
    )
    for plan in plans:
        log.info(f"{f'Stage {plan.stage.name}' if plan.stage.name else 'It'} uses {plan}.")
