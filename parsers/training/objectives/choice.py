"""From the `oracle.*` and `objective.*` keys to an objective."""

from typing import Any

from oracles.base import DynamicOracle, Oracle
from parsers.runtime.options import choose, require
from parsers.training.objectives.base import OBJECTIVES, Objective
from parsers.training.objectives.generative import Generative
from parsers.training.objectives.local import DynamicOracleLoss, Local
from parsers.training.objectives.oracle_settings import OracleSettings
from parsers.training.objectives.structured import BeamObjective
from treebanks.errors import TreeshiftError

DEFAULT_BEAM, DEFAULT_GENERATIVE_BEAM = 8, 100


def choose_beam(objective: dict[str, Any], asked: int | None, generative: bool = False) -> int:
    """The width to train for, and then to parse with."""
    uses_beam = issubclass(OBJECTIVES[objective["type"]], BeamObjective)
    usual = DEFAULT_GENERATIVE_BEAM if generative else DEFAULT_BEAM if uses_beam else 1
    beam = usual if asked is None else asked
    require(beam >= 1, "search.beam", beam, "1 or more")
    return beam


def choose_objective(
    spec: dict[str, Any], beam: int, oracle: Oracle[Any], settings: OracleSettings
) -> Objective:
    cls, options = choose(OBJECTIVES, spec)
    dynamic = oracle if settings.type == "dynamic" and isinstance(oracle, DynamicOracle) else None
    if oracle.system.generative:
        if dynamic or cls is not Local:
            raise TreeshiftError(
                "a generative parser learns only from the gold derivations",
                "Use oracle=static and objective=local. stages.beam=null drops a beam stage.",
            )
        return Generative()
    if issubclass(cls, BeamObjective):
        objective = cls(beam, **options)
        if dynamic:
            objective.oracle, objective.rollouts = dynamic, _dynamic_loss(dynamic, settings)
            objective.makes_traces = bool(objective.local_weight)
        return objective
    if not dynamic:
        return cls(**options)
    if cls is not Local:
        raise TreeshiftError(
            f"objective={spec['type']} has no use for a dynamic oracle", "Use oracle=static."
        )
    return _dynamic_loss(dynamic, settings)


def _dynamic_loss(oracle: DynamicOracle[Any], settings: OracleSettings) -> DynamicOracleLoss:
    return DynamicOracleLoss(
        oracle,
        settings.explore,
        settings.warmup,
        settings.lookahead,
        settings.temperature,
        settings.margin,
    )
