"""Settling a run's config: the typed keys meet the preset, the resumed run and the `init=` model.

The result is frozen. Nothing here writes to the run's folder, so a refused run leaves no trace.
"""

import copy
import logging
from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from oracles.base import oracle_class, oracle_names
from parsers.encoders import ENCODERS
from parsers.inference.overwrite_checks import refuse_clashes
from parsers.model.locating import local_folder
from parsers.model.network import Model
from parsers.model.saving import weights_sha256
from parsers.model.storage import cloned, load_model
from parsers.runtime.local_paths import folders_around
from parsers.runtime.options import require, require_one_of, without_foreign_options
from parsers.runtime.records import START
from parsers.scorers import SCORERS
from parsers.training.config import TrainConfig, from_record, lost_data
from parsers.training.objectives.base import OBJECTIVES
from parsers.training.records.folder import RunFolder
from parsers.training.records.run_record import Record, new_limits, new_record, resumed_config
from parsers.training.setup.default_preset import apply_preset, choose_preset
from parsers.training.setup.fine_tuning import adopt_model, inherit_beam, refuse_other_parts
from parsers.training.setup.freezing import frozen
from parsers.training.setup.stages import apply_typed_budget, complete_stages, keep_spent_budgets
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
_OF_WANDB = "tracker.project tracker.entity tracker.artifact tracker.examples"


def settle(
    config: TrainConfig,
    given: Mapping[str, str],
    data: dict[str, Any],
    init: Model | None,
    folder: RunFolder,
    stages_over: int,
) -> tuple[TrainConfig, Record, Model | None]:
    """The run's frozen config, its record, and the model from `init=` if the run needs it.

    `given` has the keys that the user typed. `data` and `init` come from Python, in place of paths.
    `stages_over` counts the stages that a resumed run has finished.
    """
    config = copy.deepcopy(config)
    if not folder.record and "experiment" not in given and (name := choose_preset(config, data)):
        apply_preset(name, config, given)
        given = {**given, "experiment": name}
    complete(config, given)
    record = folder.record or new_record(given.get("experiment"))
    if folder.record:
        config = _resumed(config, given, data, record, folder)
        keep_spent_budgets(config, record, stages_over)
    if not (data or config.data.train or config.data.type != "files" or "data.sample" in given):
        folder.refuse_replacing_a_real_model()
    _refuse_unread_keys(config, given)
    refuse_clashes(config)

    has_own_model = folder.resumes and folder.has(START)
    init = None if has_own_model else _initial_model(config, init)
    if init and folder.record:
        adopt_model(config, init, record["chosen"])
    elif init:
        asked = copy.deepcopy(config)
        record["chosen"] = adopt_model(config, init, given) + inherit_beam(config, init, given)
        refuse_other_parts(asked, config, init, given)
        record["init_sha256"] = weights_sha256(init)
    for stage in config.list_stages():  # Refuse a missing oracle before reading any data.
        oracle_class(config.system["type"], stage.oracle.type)
    return frozen(config), record, init


def complete(config: TrainConfig, given: Collection[str]) -> None:
    """Check the settings, and resolve clashes between the typed keys and those of a preset."""
    config.tracker.check()
    require_one_of("fine_tuning", config.fine_tuning, ("auto", "gentle", "full"))
    wanted = "a number above 0, or init= as well"
    require(config.trains_parser or config.init, "trainer.max_updates", 0, wanted)
    complete_stages(config, given)
    # A preset may have set options for a part which the user has replaced.
    config.objective = without_foreign_options(OBJECTIVES, config.objective, given)
    if not config.init:
        config.encoder = without_foreign_options(ENCODERS, config.encoder, given)
        config.scorer = without_foreign_options(SCORERS, config.scorer, given)
        if "system" not in given:
            _suit_system_to_oracles(config)


def _suit_system_to_oracles(config: TrainConfig) -> None:
    for oracle in (stage.oracle for stage in config.list_stages()):
        name, fallback = config.system["type"], oracle.fallback_system
        if fallback and oracle.type not in oracle_names(name):
            log.info(f"{name} has no {oracle.type} oracle, so {fallback} is trained.")
            config.system = {"type": fallback}


def _resumed(
    config: TrainConfig,
    given: Mapping[str, str],
    data: Collection[str],
    record: Record,
    folder: RunFolder,
) -> TrainConfig:
    settings = resumed_config(record, asdict(config), given, folder.work)
    config = from_record(settings, folders_around(folder.path))
    apply_typed_budget(config.trainer, config.stages, new_limits(record, settings, given))
    if lost := [key for key in lost_data(config) if key.removeprefix("data.") not in data]:
        raise TreeshiftError(
            f"the run's record does not keep the absolute path of {', '.join(lost)}",
            f"Repeat {lost[0]}= as it was.",
        )
    return config


def _initial_model(config: TrainConfig, from_python: Model | None) -> Model | None:
    if from_python:  # It must not change. A run that trains the parser makes its own copy later.
        return from_python if config.trains_parser else cloned(from_python)
    return load_model(local_folder(config.init)) if config.init else None


def _refuse_unread_keys(config: TrainConfig, given: Collection[str]) -> None:
    """Refuse a typed option of something that the run does not do."""
    data = config.data
    explores = any(stage.oracle.type == "dynamic" for stage in config.list_stages())
    has_side = config.init or config.encoder.get("side_layers")
    # The keys or groups of keys, what they need, and whether the run has that.
    needs = [
        ("fine_tuning", "init=", config.init or config.fine_tuning == "auto"),
        ("distillation", "teacher=", config.teacher),
        ("encoder.side_weights encoder.side_updates", "encoder.side_layers=", has_side),
        ("enhancer", "enhanced=true", config.enhanced),
        ("data.split", "data=tiger or data=negra", data.type in ("tiger", "negra")),
        ("data.sample", "a run without data.train=", data.type == "files" and not data.train),
        ("data.treebank", "data=ud", data.type in ("ud", "files")),
        ("data.repository", "data=ud without data.root=", data.type == "ud" and not data.root),
        (_OF_WANDB, "tracker=wandb", config.tracker.type == "wandb"),
        ("oracle.explore oracle.temperature oracle.margin", "oracle=dynamic", explores),
    ]
    for keys, needed, is_met in needs:
        for key in given:
            if not is_met and {key, key.partition(".")[0]} & set(keys.split()):
                raise TreeshiftError(f"{key} needs {needed}", "Leave the key out, or give that.")
