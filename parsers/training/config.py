"""All the keys of a training run. Each group is declared beside the code that reads it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from omegaconf import MISSING, OmegaConf

from oracles.base import oracle_names
from parsers.annotators.tagger import TaggerSettings
from parsers.encoders import ENCODERS
from parsers.inference.reading import Paths
from parsers.inference.settings import Running, Search
from parsers.model.preparation import TransformSettings
from parsers.runtime.composition import compose_config, typed
from parsers.runtime.options import without_foreign_options
from parsers.scorers import SCORERS
from parsers.training.data.distillation import DistillationSettings
from parsers.training.data.splits import DataSettings
from parsers.training.objectives.base import OBJECTIVES
from parsers.training.objectives.choice import OracleSettings
from parsers.training.segmenting import SegmenterSettings
from parsers.training.settings import TrainerSettings
from parsers.training.tracking import TrackerSettings

log = logging.getLogger(__name__)


@dataclass
class TrainConfig(Running):
    data: DataSettings = field(default_factory=DataSettings)
    output: str | None = None
    """Defaults to a new folder under runs/."""
    overwrite: bool = False
    resume: bool = False
    init: str | None = None
    """A model to start from. Its system, encoder, scorer and transforms are kept."""
    teacher: Paths = None
    """A model, or a list of them to blend, whose trees for more sentences are trained on too."""
    report: str | None = None
    seed: int = 1
    gold_tags: list[str] = field(default_factory=list)
    """Columns to read from the input instead of predicting them: lemmas, upos, xpos, feats."""
    system: dict[str, Any] = MISSING
    oracle: OracleSettings = field(default_factory=OracleSettings)
    encoder: dict[str, Any] = MISSING
    scorer: dict[str, Any] = MISSING
    tagger: TaggerSettings = field(default_factory=TaggerSettings)
    objective: dict[str, Any] = MISSING
    search: Search = field(default_factory=Search)
    transforms: TransformSettings = field(default_factory=TransformSettings)
    distillation: DistillationSettings = field(default_factory=DistillationSettings)
    trainer: TrainerSettings = field(default_factory=TrainerSettings)
    segmenter: SegmenterSettings = field(default_factory=SegmenterSettings)
    tracker: TrackerSettings = field(default_factory=TrackerSettings)

    def suit_system_to_oracle(self) -> None:
        name, oracle = self.system["type"], self.oracle
        if oracle.fallback_system and oracle.type not in oracle_names(name):
            log.info(f"{name} has no {oracle.type} oracle, so {oracle.fallback_system} is trained.")
            self.system = {"type": oracle.fallback_system}

    def drop_foreign_options(self) -> None:
        """Those that an experiment set for a part which the user has replaced."""
        self.encoder = without_foreign_options(ENCODERS, self.encoder)
        self.scorer = without_foreign_options(SCORERS, self.scorer)
        self.objective = without_foreign_options(OBJECTIVES, self.objective)


def configure(overrides: Sequence[str]) -> TrainConfig:
    return cast(TrainConfig, typed("train", compose_config("train", TrainConfig, overrides)))


def from_record(settings: dict[str, Any]) -> TrainConfig:
    """A key that the settings lack gets its default."""
    merged: Any = OmegaConf.merge(OmegaConf.structured(TrainConfig), settings)
    return cast(TrainConfig, typed("train", merged))
