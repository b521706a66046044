"""Choose a template scorer's features on its dev data, by forward and backward selection.

`model` is the folder of a run with scorer=templates. Each trial trains that run again, on its data
and with its settings but for the features. The output is a file for `scorer.features=`. It is
written after each change, so a search that is stopped leaves its best features so far.
"""

import copy
import logging
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml
from omegaconf import MISSING

from parsers.commands.common import claim_process
from parsers.commands.console import print_table, write_report
from parsers.inference.overwrite_checks import refuse_clashes
from parsers.model.network import Model
from parsers.model.storage import load_model
from parsers.runtime.local_paths import folders_around
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input, Output
from parsers.runtime.progress import without_notices
from parsers.runtime.records import input_note
from parsers.scorers.templates.extractor import Extractor
from parsers.scorers.templates.language import columns_read, load_features
from parsers.scorers.templates.scorer import TemplateScorer
from parsers.scorers.templates.selection import Trial, select_features
from parsers.training.config import TrainConfig, from_record, lost_data
from parsers.training.records.run_record import read_run
from parsers.training.records.tracking import TrackerSettings
from parsers.training.run import run_training
from treebanks.errors import Location, TreeshiftError
from treebanks.files import open_output

log = logging.getLogger(__name__)


@dataclass
class Config:
    model: Input[str] = MISSING
    """The folder of a run with scorer=templates."""
    output: Output[str] = MISSING
    """The YAML file to write the chosen features to."""
    candidates: Input[Any] = "candidates"
    """The features to try adding: a preset, a YAML file or a list."""
    folders: Input[list[str]] = field(default_factory=list)
    """Folders of the run's data, if the run named it by absolute paths, which are not saved."""
    gain: float = 0.05
    """How much a feature must add to the dev score."""
    rounds: int = 2
    """The most rounds of forward and backward selection."""
    report: Output[str | None] = None
    """A JSON file to write the figures to."""
    threads: int | None = None
    """The number of CPU threads. It defaults to torch's choice, which follows OMP_NUM_THREADS."""


def run(config: Config) -> None:
    require(config.rounds >= 1, "rounds", config.rounds, "1 or more")
    require(config.gain >= 0, "gain", config.gain, "0 or more")
    claim_process(config.threads)
    folder = Path(config.model).expanduser()
    settings = from_record(read_run(folder)["config"], folders_around(folder, *config.folders))
    model = load_model(folder)
    if not isinstance(model.scorer, TemplateScorer) or settings.init:
        raise TreeshiftError(
            "this run has no features to choose",
            "Give a run with scorer=templates, and without init=.",
            Location(config.model),
        )
    if lost := [key for key in lost_data(settings) if key != "data.test"]:
        raise TreeshiftError(
            f"the run's record does not say which folder has its {lost[0]}",
            "Give that folder, as in folders=[/data/ewt].",
            Location(config.model),
        )
    if Path(config.output).expanduser().is_file():
        raise TreeshiftError(
            "the output exists already", "Remove it, or give another name.", Location(config.output)
        )
    refuse_clashes(replace(settings, output=None, report=config.report))
    trials = []
    for trial in select_features(
        model.config.scorer["features"],
        _usable(load_features(config.candidates), model),
        lambda features: _dev_score(settings, features),
        config.gain,
        config.rounds,
        [model.scorer.split_by] if model.scorer.split_by else [],
    ):
        log.info(f"{trial.score:6.2f}  {trial.change or 'start'}{'  (best)' * trial.accepted}")
        trials.append(trial)
        if trial.accepted and config.output != "-":
            _write(trial, config.output)
    steps = [trial for trial in trials if trial.accepted]
    if config.output == "-":
        _write(steps[-1], config.output)
    else:
        print_table(("change", "dev score"), [(s.change or "start", s.score) for s in steps])
    report = {"start": steps[0].score, "best": steps[-1].score, "trials": len(trials)}
    write_report(report | input_note(model.config), config.report)


def _usable(candidates: list[str], model: Model) -> list[str]:
    """The candidates that read only what the model is given or predicts. Faulty ones raise now."""
    for feature in candidates:
        Extractor(model.system, [feature], pairs=False)
    known = {"words", *model.scorer.columns, *model.predicted_columns, *model.config.gold_tags}
    known |= {"tags"} if "upos" in known else set()
    if lacking := columns_read(candidates) - known:
        log.info(
            f"Leaving out the candidates that read {', '.join(sorted(lacking))}: see gold_tags."
        )
    return [feature for feature in candidates if columns_read([feature]) <= known]


def _dev_score(settings: TrainConfig, features: list[str]) -> float:
    if not columns_read(features) and settings.encoder["type"] == "none":
        return 0.0  # Such a model would see no words.
    # Each trial would repeat the same notices.
    with tempfile.TemporaryDirectory() as folder, without_notices():
        trial = replace(copy.deepcopy(settings), output=folder, resume=False, report=None)
        trial.scorer["features"], trial.tracker = features, TrackerSettings()
        trial.data.test, trial.segmenter.updates, trial.trainer.calibration_words = None, 0, 0
        return run_training(trial, ["experiment=null", f"system={trial.system['type']}"]).dev_score


def _write(trial: Trial, path: str) -> None:
    with open_output(path) as stream:
        stream.write(f"# Chosen by treeshift select, with a dev score of {trial.score:.2f}.\n")
        yaml.safe_dump(trial.features, stream, width=1000)
