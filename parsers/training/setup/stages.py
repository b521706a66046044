"""The stages of a run. Each has its own trees, oracle, objective, budget and learning rate.

A stage goes on from the last weights of the stage before it, with a new optimizer and a new rate
schedule. It takes the run's settings, except for those that it sets under `stages.NAME`.
"""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any

from omegaconf import OmegaConf

from parsers.inference.settings import Search
from parsers.runtime.composition import plain_errors
from parsers.runtime.options import choose, declared_options, require, require_one_of
from parsers.training.data.corpus import SOURCES
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.objectives.base import OBJECTIVES
from parsers.training.objectives.choice import OracleSettings
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
BUDGET_KEYS = ("max_epochs", "max_updates")
_GROUPS = ("oracle", "objective", "search", "trainer")
_OF_THE_WHOLE_RUN = ("max_minutes", "precision", "compile", "calibration_words", "lemma_joints")


@dataclass
class StageSettings:
    """The keys under `stages.NAME`."""

    sources: list[str] = field(default_factory=lambda: list(SOURCES))
    """The trees to train on: any of gold, partial, model_labelled and augmented."""
    gold_repeats: int = 1
    """How many times each gold or partial tree occurs in an epoch."""
    oracle: dict[str, Any] = field(default_factory=dict)
    """The `oracle.*` keys that differ from the run's."""
    objective: dict[str, Any] = field(default_factory=dict)
    """The `objective.*` keys that differ from the run's."""
    search: dict[str, Any] = field(default_factory=dict)
    """The `search.*` keys that differ from the run's."""
    trainer: dict[str, Any] = field(default_factory=dict)
    """The `trainer.*` keys that differ from the run's, such as the budget and the rate."""

    def __post_init__(self) -> None:
        require(self.sources, "sources", self.sources, "at least one source")
        for source in self.sources:
            require_one_of("sources", source, SOURCES)
        require(self.gold_repeats >= 1, "gold_repeats", self.gold_repeats, "1 or more")
        require(self.trainer.get("max_updates") != 0, "trainer.max_updates", 0, "a number above 0")
        for key in self.trainer.keys() & _OF_THE_WHOLE_RUN:
            raise TreeshiftError(f"trainer.{key} is for the whole run", "Set it outside stages.")


@dataclass
class Stage:
    """A stage with all of its settings."""

    name: str
    """Empty for the only stage of a plain run."""
    sources: list[str]
    gold_repeats: int
    oracle: OracleSettings
    objective: dict[str, Any]
    search: Search
    trainer: TrainerSettings

    @classmethod
    def of(
        cls,
        name: str,
        written: dict[str, Any],
        oracle: OracleSettings,
        objective: dict[str, Any],
        search: Search,
        trainer: TrainerSettings,
    ) -> "Stage":
        """From the result of `completed_stage`, and the run's own settings."""
        with about_stage(name):
            own = _with(StageSettings(), written)
            return cls(
                name,
                own.sources,
                own.gold_repeats,
                _with(oracle, own.oracle),
                own.objective or objective,
                _with(search, own.search),
                _with(trainer, own.trainer),
            )


def completed_stage(
    name: str, written: Any, objective: dict[str, Any], defaults: Callable[[str], dict[str, Any]]
) -> dict[str, Any]:
    """A stage as the user wrote it, checked, and with every option of its objective.

    `objective` is the run's, and `defaults` gives the default options of an objective by its name.
    """
    require(isinstance(written, dict), f"stages.{name}", written, "keys such as objective.type")
    with about_stage(name):
        own = _with(StageSettings(), _spelt_out(written))
        kind = own.objective.get("type", objective["type"])
        options = declared_options(OBJECTIVES[kind])
        inherited = {key: value for key, value in objective.items() if key in options}
        start = {"type": kind} if kind == objective["type"] else defaults(kind)
        own.objective = start | inherited | own.objective
        choose(OBJECTIVES, own.objective)
    return asdict(own)


def without_typed_keys(name: str, written: Any, given: Collection[str]) -> Any:
    """The first stage is the main one, so a key that is typed for the run replaces its own."""
    if not isinstance(written, dict):
        return written
    written = _spelt_out(written)
    for group, key in _typed_for_the_run(name, written, given):
        written[group] = {each: value for each, value in written[group].items() if each != key}
    return written


def tell_own_keys(name: str, written: dict[str, Any], given: Collection[str]) -> None:
    """A later stage goes on from trained weights, and its own settings are meant for that."""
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


def _with(settings: Any, changes: dict[str, Any]) -> Any:
    if not changes:
        return settings
    with plain_errors("train", None):
        return OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(settings), changes))


@contextmanager
def about_stage(name: str) -> Iterator[None]:
    """Name the stage in any error about its settings."""
    try:
        yield
    except TreeshiftError as error:
        if not name:
            raise
        raise TreeshiftError(f"in stages.{name}, {error.cause}", error.remedy) from None
