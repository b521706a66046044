"""Settling the keys of a run's stages, where the user's keys meet those of a preset."""

import logging
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from parsers.runtime.options import choose, declared_options, require
from parsers.training.config import TrainConfig, configure, from_record
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.stage import StageSettings, about_stage, with_changes
from parsers.training.objectives.base import OBJECTIVES
from parsers.training.records.run_record import BUDGET_KEYS, Record
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
_GROUPS = ("oracle", "objective", "search", "trainer")


def complete_stages(config: TrainConfig, given: Collection[str]) -> None:
    """Check the stages, and write out each one's objective. `given` has the typed keys."""
    written = {str(name): own for name, own in config.stages.items() if own is not None}
    config.stages = {}
    for name, own in written.items():
        own = own if config.stages else _without_typed_keys(name, own, given)
        config.stages[name] = _completed_stage(name, own, config.objective, config.config_dir)
        _tell_own_keys(name, own, given)
    config.list_stages()  # This checks the types of their values.
    apply_typed_budget(config.trainer, config.stages, given)
    # An option that has gone to a stage's objective is not being ignored.
    own = {"type", *declared_options(OBJECTIVES[config.objective["type"]])}
    taken = {key for each in config.stages.values() for key in each["objective"]} - own
    config.objective = {key: value for key, value in config.objective.items() if key not in taken}


def _completed_stage(
    name: str, written: Any, objective: dict[str, Any], config_dir: str | None
) -> dict[str, Any]:
    """A stage as the user wrote it, checked, and with every option of its objective.

    `objective` is the run's. `config_dir` may hold the defaults of another objective.
    """
    require(isinstance(written, dict), f"stages.{name}", written, "keys such as objective.type")
    with about_stage(name):
        own = with_changes(StageSettings(), _spelt_out(written))
        kind = own.objective.get("type", objective["type"])
        options = declared_options(OBJECTIVES[kind])
        inherited = {key: value for key, value in objective.items() if key in options}
        start = {"type": kind}
        if kind != objective["type"]:
            own_configs = [f"config_dir={config_dir}"] if config_dir else []
            start = configure([f"objective={kind}", *own_configs]).objective
        own.objective = start | inherited | own.objective
        choose(OBJECTIVES, own.objective)
    return asdict(own)


def _without_typed_keys(name: str, written: Any, given: Collection[str]) -> Any:
    """The first stage is the main one, so a key that is typed for the run replaces its own."""
    if not isinstance(written, dict):
        return written
    written = _spelt_out(written)
    for group, key in _typed_for_the_run(name, written, given):
        written[group] = {each: value for each, value in written[group].items() if each != key}
    return written


def _tell_own_keys(name: str, written: dict[str, Any], given: Collection[str]) -> None:
    """Warn that a later stage keeps its own value of a key that was typed for the whole run."""
    for group, key in _typed_for_the_run(name, _spelt_out(written), given):
        if key not in BUDGET_KEYS:
            typed = f"{group}.{key}".removesuffix(".type")
            log.warning(
                f"{typed} is for the first stage. To change the stage {name}, which sets its own, "
                f"give stages.{name}.{typed}=."
            )


def _typed_for_the_run(
    name: str, written: dict[str, Any], given: Collection[str]
) -> list[tuple[str, str]]:
    """The stage's own keys that the user has typed for the run, and not for the stage."""
    groups = [each for each in _GROUPS if isinstance(written.get(each), dict)]
    keys = {(g, key): f"{g}.{key}".removesuffix(".type") for g in groups for key in written[g]}
    return [
        each for each, key in keys.items() if key in given and f"stages.{name}.{key}" not in given
    ]


def _spelt_out(written: dict[str, Any]) -> dict[str, Any]:
    types = {key: written.get(key) for key in ("oracle", "objective")}
    return written | {key: {"type": each} for key, each in types.items() if isinstance(each, str)}


def apply_typed_budget(
    trainer: TrainerSettings, stages: dict[str, Any], given: Collection[str]
) -> None:
    """A typed number of epochs or of updates is the budget, so the other limit gives way to it.

    The run's budget is that of the first stage, and no later stage goes beyond it.
    """
    for_run = [key for key in BUDGET_KEYS if f"trainer.{key}" in given]
    _lift_other_limit(vars(trainer), for_run, trainer)
    for number, (name, written) in enumerate(stages.items()):
        own = written.setdefault("trainer", {})
        for_stage = [key for key in BUDGET_KEYS if f"stages.{name}.trainer.{key}" in given]
        for key in (own.keys() & BUDGET_KEYS) - set(for_stage):
            if number == 0 and for_run:
                del own[key]
            elif key in for_run:
                own[key] = min(filter(None, (own[key], getattr(trainer, key))), default=None)
        if set(for_run) <= set(for_stage):
            _lift_other_limit(own, for_stage, trainer)


def _lift_other_limit(limits: dict[str, Any], typed: list[str], trainer: TrainerSettings) -> None:
    if typed == ["max_epochs"]:
        limits["max_updates"] = None
    elif typed == ["max_updates"]:  # An epoch has at least one update.
        epochs = limits.get("max_epochs", trainer.max_epochs)
        limits["max_epochs"] = max(epochs, limits["max_updates"] or 0)


def keep_spent_budgets(config: TrainConfig, record: Record, stages_over: int) -> None:
    """A new budget cannot change a stage that is over, so the record keeps the one that it had."""
    if not stages_over:
        return
    before, now = from_record(record["config"]).list_stages(), config.list_stages()
    changes = [
        (number, old.name, key, getattr(old.trainer, key))
        for number, (old, new) in enumerate(zip(before, now, strict=True))
        for key in BUDGET_KEYS
        if getattr(old.trainer, key) != getattr(new.trainer, key)
    ]
    spent = [change for number, *change in changes if number < stages_over]
    if spent and len(spent) == len(changes):
        raise TreeshiftError(
            f"the stage {spent[0][0]} is over, so its budget cannot change",
            f"To train for longer, give stages.{now[-1].name}.trainer.max_epochs=.",
        )
    for name, key, value in spent:
        config.stages[name].setdefault("trainer", {})[key] = value
        log.info(f"The stage {name} is over, so its trainer.{key} stays {value}.")
