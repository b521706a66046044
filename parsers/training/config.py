"""All the keys of a training run. Each group is declared beside the code that reads it."""

import copy
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

from omegaconf import MISSING, OmegaConf

from parsers.annotators.tagger import TaggerSettings
from parsers.encoders import ENCODERS
from parsers.inference.reading import Paths
from parsers.inference.settings import Running, Search
from parsers.model.preparation import TransformSettings
from parsers.runtime.composition import compose_config, refuse_sweep_keys, typed
from parsers.runtime.local_paths import found, hidden, is_hidden, with_paths
from parsers.runtime.options import (
    all_options,
)
from parsers.runtime.overrides import by_key
from parsers.runtime.path_keys import Input, Output, OutputFolder
from parsers.runtime.schema import declared_keys, marked_values
from parsers.scorers import SCORERS
from parsers.training.data.splits import DataSettings
from parsers.training.distillation.variants import DistillationSettings
from parsers.training.enhancer import EnhancerSettings
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.stage import Stage, StageSettings, about_stage, with_changes
from parsers.training.objectives.base import OBJECTIVES
from parsers.training.objectives.choice import OracleSettings
from parsers.training.records.tracking import TrackerSettings
from parsers.training.segmenter.trainer import SegmenterSettings


@dataclass
class TrainConfig(Running):
    data: DataSettings = field(default_factory=DataSettings)
    """The trees to train on, and to score on."""
    output: OutputFolder[str | None] = None
    """The folder for the model and the run's records. By default, a new one under runs/."""
    overwrite: bool = False
    """Replace the run that is in the output folder, once the new run has finished."""
    resume: bool = False
    """Go on with the run in the output folder, or start one if the folder is empty."""
    init: Input[str | None] = None
    """A model to start from. Its system, encoder, scorer and transforms are kept."""
    fine_tuning: str = "auto"
    """With init: gentle lowers the rates and the budget, full does not, and auto chooses."""
    teacher: Input[Paths] = None
    """A model, or a list of them to blend, whose trees for more sentences are trained on too."""
    lexicon: Input[str | None] = None
    """A file of your own abbreviations, tokens and lemmas, which is saved with the model."""
    report: Output[str | None] = None
    """A file for a copy of the final scores, as JSON."""
    seed: int = 1
    """Decides the initial weights, the order of the data and the dropout."""
    gold_tags: list[str] = field(default_factory=list)
    """Columns to read from the input instead of predicting them: lemmas, upos, xpos, feats."""
    lookahead: int = 0
    """With encoder=lstm or causal_lm, how many further words the parser may see."""
    generative: bool = False
    """With such an encoder, also predict each word, so that the parser is a language model."""
    system: dict[str, Any] = MISSING
    """The transition system."""
    oracle: OracleSettings = field(default_factory=OracleSettings)
    """The oracle, which says what the right transitions are."""
    encoder: dict[str, Any] = MISSING
    """The encoder, which gives each word a vector."""
    scorer: dict[str, Any] = MISSING
    """The scorer, which chooses the transitions."""
    tagger: TaggerSettings = field(default_factory=TaggerSettings)
    """The tagger."""
    objective: dict[str, Any] = MISSING
    """The training objective."""
    search: Search = field(default_factory=Search)
    """The search, in training and afterwards."""
    transforms: TransformSettings = field(default_factory=TransformSettings)
    """Reversible changes that make the trees suit the system."""
    distillation: DistillationSettings = field(default_factory=DistillationSettings)
    """How the teacher labels the text, and variants of the training sentences."""
    trainer: TrainerSettings = field(default_factory=TrainerSettings)
    """The budget, the optimizer and the extra losses."""
    stages: dict[str, Any] = field(default_factory=dict, metadata={"entries": StageSettings})
    """Stages to train in turn, each by name, as in stages.beam.objective=max_violation."""
    segmenter: SegmenterSettings = field(default_factory=SegmenterSettings)
    """The segmenter, which finds the sentences and words of raw text."""
    enhanced: bool = False
    """Also learn to predict enhanced dependencies, from the treebank's DEPS column."""
    enhancer: EnhancerSettings = field(default_factory=EnhancerSettings)
    """The enhancer, which is trained after the parser if enhanced is true."""
    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    """The dashboard that shows the run."""

    @property
    def trains_parser(self) -> bool:
        return self.trainer.max_updates != 0

    def list_stages(self) -> list[Stage]:
        """A plain run has one stage, with the run's own settings."""
        run, stages = copy.deepcopy(self), []
        for name, written in (run.stages or {"": {}}).items():
            with about_stage(name):
                own = with_changes(StageSettings(), written)
                stage = Stage(
                    name,
                    own.sources,
                    own.gold_repeats,
                    with_changes(run.oracle, own.oracle),
                    own.objective or run.objective,
                    with_changes(run.search, own.search),
                    with_changes(run.trainer, own.trainer),
                )
            stages.append(stage)
        return stages


def configure(overrides: Sequence[str]) -> TrainConfig:
    refuse_sweep_keys(overrides)
    composed = compose_config("train", TrainConfig, with_open_keys(overrides))
    return cast(TrainConfig, typed("train", composed))


def with_open_keys(overrides: Sequence[str]) -> list[str]:
    """Let the user set keys that Hydra cannot know of: a stage's, and those of the init= model."""
    known, given = {"stages"}, by_key(overrides)
    if "experiment" in given or any(key.startswith("stages") for key in given):
        known |= {f"objective.{key}" for key in all_options(OBJECTIVES)}  # A stage may take them.
    if "init" in given:
        known |= {f"{each.noun}.{key}" for each in (ENCODERS, SCORERS) for key in all_options(each)}

    def opened(override: str) -> str:
        override = re.sub(
            r"^(\+*stages\.[^.=]+\.(?:oracle|objective))=(?!{)", r"\1.type=", override
        )
        key = override.partition("=")[0]
        return f"++{override}" if key in known or key.startswith("stages.") else override

    return list(map(opened, overrides))


def lost_data(config: TrainConfig) -> list[str]:
    """The keys for data and teachers whose folders `from_record` has not found."""
    lost = (key for key, _, value in marked_values(config) if is_hidden(value))
    return [key for key in lost if key.startswith("data.") or key == "teacher"]


def to_record(config: TrainConfig) -> dict[str, Any]:
    """The settings as they are saved, without this machine's folders."""
    return with_paths(hidden, asdict(copy.deepcopy(config)), declared_keys(TrainConfig))


def from_record(settings: dict[str, Any], folders: Sequence[Path] = ()) -> TrainConfig:
    """The config of a run, from a record that `read_run` has brought up to date.

    The paths that lay in any of `folders` are made whole again.
    """
    settings = with_paths(partial(found, folders=folders), settings, declared_keys(TrainConfig))
    merged: Any = OmegaConf.merge(OmegaConf.structured(TrainConfig), settings)
    return cast(TrainConfig, typed("train", merged))
