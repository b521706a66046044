"""The stages of a run. Each has its own trees, oracle, objective, budget and learning rate.

A stage goes on from the last weights of the stage before it, with a new optimizer and a new rate
schedule. It takes the run's settings, except for those that it sets under `stages.NAME`.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from omegaconf import OmegaConf

from oracles.base import oracle_for
from parsers.compiling.policy import compile_for_training
from parsers.inference.settings import Search
from parsers.model.network import Model
from parsers.runtime.composition import plain_errors
from parsers.runtime.options import require, require_one_of
from parsers.training.data.corpus import MODEL_MADE, SOURCES, Corpus
from parsers.training.data.examples import Examples
from parsers.training.data.mixing import Mixture
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.objectives.choice import OracleSettings, choose_beam, choose_objective
from parsers.training.objectives.partial import PartialAnnotationLoss
from treebanks.errors import TreeshiftError

_OF_THE_WHOLE_RUN = ("max_minutes", "precision", "compile", "calibration_words", "lemma_joints")
_WORDS_A_MINUTE = 100_000
"""A guess at the speed of training, for a run whose only real limit is its time."""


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


class StagePlan:
    """A stage made ready for one model and corpus: its objective, its examples and its budget.

    Making one checks the stage's settings. The costly `examples` are made when first needed.
    """

    def __init__(self, stage: Stage, corpus: Corpus, model: Model) -> None:
        self.stage, self._model = stage, model
        self._whole, self._partial = corpus.select(stage.sources, stage.gold_repeats)
        with about_stage(stage.name):
            _require_trees(stage.sources, corpus)
            self.beam = choose_beam(stage.objective, stage.search.beam, model.config.generative)
            self._oracle = oracle_for(model.system, stage.oracle.type)
            self.objective = choose_objective(
                stage.objective, self.beam, self._oracle, stage.oracle
            )
        self._searching = self.objective
        """The objective for whole trees."""
        if self._partial:
            self.objective = PartialAnnotationLoss(self.objective, stage.oracle.lookahead)

    def compile_search(self) -> None:
        """Give the objective the fast search of the device that the model is now on."""
        compile, words = self.stage.trainer.compile, self._whole.count_words()
        self._searching.compiled = compile_for_training(self._model, compile, words)

    def release(self) -> None:
        """Free the memory that only this stage needed."""
        del self.examples
        self._searching.compiled = None

    @cached_property
    def examples(self) -> Examples:
        is_dynamic = self.stage.oracle.type == "dynamic"
        static = oracle_for(self._model.system) if is_dynamic else self._oracle
        trainer, traces = self.stage.trainer, not self._searching.makes_traces
        mixture = Mixture(trainer.size_exponent, trainer.treebank_dropout)
        return Examples(
            static,
            self._whole,
            self._model,
            trainer.word_swap,
            self._partial,
            trainer.subtree_swap,
            traces,
            mixture if self._model.treebanks else None,
        )

    @cached_property
    def settings(self) -> TrainerSettings:
        return self.stage.trainer.for_corpus(self.examples.trees.count_words())

    def forecast(self, processes: int) -> tuple[float, int]:
        """About how many words the stage will train on, and how often it will score dev."""
        epoch = self._whole.count_words() + sum(map(len, self._partial))
        settings = self.stage.trainer.for_corpus(epoch)
        update = settings.batch_tokens * settings.accumulate * processes
        words = min(
            epoch * settings.max_epochs,
            update * (settings.max_updates or math.inf),
            _WORDS_A_MINUTE * (settings.max_minutes or math.inf),
        )
        return words, max(settings.min_evaluations, math.ceil(words / epoch / settings.eval_every))

    def __str__(self) -> str:
        stage = self.stage
        return f"oracle {stage.oracle.type}, objective {stage.objective['type']}, beam {self.beam}"


def _require_trees(sources: Collection[str], corpus: Corpus) -> None:
    """A stage needs some trees. If its own `sources` name a model's trees, it needs those."""
    taught = [name for name in sources if name in MODEL_MADE]
    needed = taught if taught and set(sources) != set(SOURCES) else sources
    if not any(getattr(corpus, name) for name in needed):
        raise TreeshiftError(
            f"there are no {' or '.join(needed)} trees to train on",
            "Model-labelled trees need teacher= and data.unlabelled=, or data.model_labelled=.",
        )


def with_changes(settings: Any, changes: dict[str, Any]) -> Any:
    """A dataclass of settings with these values changed. Their names and types are checked."""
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
