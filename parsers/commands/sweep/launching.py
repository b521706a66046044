"""Starting the runs of a sweep, through Hydra's launchers and sweepers."""

import os
import sys
import traceback
import uuid
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob
from hydra.types import RunMode
from omegaconf import DictConfig

from parsers.commands.sweep.attempts import Run, RunFailed, attempt, summary
from parsers.commands.sweep.data import (
    from_configs,
    globs_treebanks,
    named_folder,
    with_each_fold,
    with_each_treebank,
)
from parsers.runtime.composition import (
    CONF,
    for_hydra,
    load_plugins,
    plain_errors,
    typed,
)
from parsers.runtime.descriptions import choices
from parsers.runtime.overrides import by_key, split_commas
from parsers.runtime.progress import start_logging
from parsers.training.config import TrainConfig, with_open_keys
from parsers.training.records.folder import fresh_name
from treebanks.errors import TreeshiftError, gist
from treebanks.registry import Registry


def is_asked_for(overrides: Sequence[str]) -> bool:
    """Without the flag: by a sweep, a cluster, a glob of treebanks or `hydra.mode`."""
    given = by_key(overrides)
    if "hydra.mode" in given:
        return given["hydra.mode"].upper().endswith("MULTIRUN")
    if any(given.get(group, "null") != "null" for group in ("sweep", "cluster")):
        return True
    if globs_treebanks(given):
        return True
    return "config_dir" in given and bool(from_configs(given).hydra.mode == RunMode.MULTIRUN)


def sweep(run: Run, arguments: Sequence[str]) -> None:
    given = {"output": str(fresh_name())} | by_key(arguments)
    if "output" not in by_key(arguments):
        arguments = [*arguments, f"output={given['output']}"]
    this_sweep = uuid.uuid4().hex

    def job(composed: DictConfig) -> float | None:
        """One run, perhaps on another machine. Returns its best dev score, for the sweeper."""
        start_logging()
        config = typed("train", composed)
        load_plugins(config.plugins)
        _tell_apart(config, given)
        return attempt(run, config, this_sweep)

    arguments = with_each_fold(with_each_treebank(arguments))
    overrides = for_hydra("train", TrainConfig, with_open_keys(arguments), sweeps=True)
    with plain_errors("train", None):
        _refuse_empty_choices(overrides)
    before, sys.argv = sys.argv, ["treeshift", "--multirun", "hydra/job_logging=none", *overrides]
    # Otherwise Hydra prints a traceback and exits, and we could not give the user one message.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        with plain_errors("train", None):
            hydra.main(str(CONF), "train", version_base="1.3")(job)()
    except RunFailed as failure:  # Hydra raises the first failure once all the runs have ended.
        root, cause = failure.args
        raise summary(root, cause, this_sweep) from None
    except RuntimeError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if not frame.f_globals["__name__"].startswith("submitit."):
            raise
        raise TreeshiftError(
            f"a job could not be submitted, or was killed ({gist(error)})",
            "Any other jobs go on, with their logs in the output folder's .submitit. Once they "
            "have ended, repeat the command to do only what is missing.",
        ) from None
    finally:
        sys.argv = before


def _refuse_empty_choices(overrides: Sequence[str]) -> None:
    """For a pattern or a range that has no value, Hydra launches no job and reports success."""
    own = by_key(overrides).get("config_dir", "").strip("'")
    folders = [CONF, *([Path(own).expanduser()] if own else [])]
    for each in OverridesParser.create().parse_overrides(list(overrides)):
        if isinstance(pattern := each.value(), Glob):
            group = each.key_or_group
            values = pattern.filter([*choices(group, folders), *_registered(group)])
        elif each.is_discrete_sweep():
            values = list(islice(each.sweep_string_iterator(), 1))
        else:
            continue
        if not values or "" in values:
            raise TreeshiftError(
                f"{each.input_line} gives no value to try", "List the values, with commas."
            )


def _registered(group: str) -> list[str]:
    return [name for registry in Registry.all if registry.noun == group for name in registry]


def _tell_apart(config: TrainConfig, given: dict[str, str]) -> None:
    """Give this run of a sweep a folder, a report and a name of its own."""
    hydra_config = HydraConfig.get()
    number, tracker = hydra_config.job.num, config.tracker
    swept = {
        key: value.strip("'")
        for key, value in by_key(hydra_config.overrides.task).items()
        if key not in given or len(split_commas(given[key])) > 1 or "(" in given[key]
        if value.strip("'") != given.get(key, "").strip("'\"")  # A path may have those marks too.
    }
    config.output = hydra_config.runtime.output_dir
    if globs_treebanks(given) and "hydra.sweep.subdir" not in given:
        config.output = os.path.join(config.output, named_folder(swept, config.seed))
    # An interpolation is the user's own way to name each run's file.
    if config.report and config.report != "-" and "${" not in given.get("report", ""):
        report = Path(config.report)
        config.report = str(report.with_stem(f"{report.stem}.{number}"))
    tracker.group = tracker.group or Path(hydra_config.sweep.dir).name
    settings = (f"{key}={os.path.basename(value)}" for key, value in swept.items())
    tracker.name = " ".join([f"{tracker.name or tracker.group}-{number}", *settings])
