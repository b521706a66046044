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
from parsers.training.objectives.base import OBJECTIVES
from parsers.training.objectives.choice import OracleSettings
from parsers.training.settings import TrainerSettings
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
BUDGET_KEYS = ("max_epochs", "max_updates")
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
        types = {key: written.get(key) for key in ("oracle", "objective")}
        spelt_out = {key: {"type": value} for key, value in types.items() if isinstance(value, str)}
        own = _with(StageSettings(), written | spelt_out)
        kind = own.objective.get("type", objective["type"])
        options = declared_options(OBJECTIVES[kind])
        inherited = {key: value for key, value in objective.items() if key in options}
        start = {"type": kind} if kind == objective["type"] else defaults(kind)
        own.objective = start | inherited | own.objective
        choose(OBJECTIVES, own.objective)
    return asdict(own)


def apply_typed_keys(
    name: str, written: dict[str, Any], trainer: TrainerSettings, given: Collection[str]
) -> None:
    """A budget on the command line limits every stage. Any other key yields to a stage's own."""
    for group in "oracle", "search", "trainer":
        for key, value in written[group].items():
            typed = group if key == "type" else f"{group}.{key}"
            if typed not in given or f"stages.{name}.{group}.{key}" in given:
                continue
            if key in BUDGET_KEYS:
                limits = value, getattr(trainer, key)
                written[group][key] = min(filter(None, limits), default=None)
            else:
                log.warning(
                    f"The stage {name} keeps its own {typed}, {value}. "
                    f"To change that, give stages.{name}.{typed}=."
                )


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
