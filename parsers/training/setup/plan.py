"""A stage made ready for one model and corpus: its objective, its examples and its budget."""

import math
from collections.abc import Collection
from functools import cached_property

from oracles.base import oracle_for
from parsers.compiling.policy import compile_for_training
from parsers.model.network import Model
from parsers.training.data.corpus import MODEL_MADE, SOURCES, Corpus
from parsers.training.data.examples import Examples
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.objectives.choice import choose_beam, choose_objective
from parsers.training.objectives.partial import PartialAnnotationLoss
from parsers.training.setup.stages import Stage, about_stage
from treebanks.errors import TreeshiftError

_WORDS_A_MINUTE = 100_000
"""A guess at the speed of training, for a run whose only real limit is its time."""


class StagePlan:
    """Making one checks the stage's settings. The costly `examples` are made when first needed."""

    def __init__(self, stage: Stage, corpus: Corpus, model: Model) -> None:
        self.stage, self._model = stage, model
        self._whole, self._partial = corpus.select(stage.sources, stage.gold_repeats)
        with about_stage(stage.name):
            _require_trees(stage.sources, corpus)
            self.beam = choose_beam(stage.objective, stage.search.beam)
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
        return Examples(
            static,
            self._whole,
            self._model,
            trainer.word_swap,
            self._partial,
            trainer.subtree_swap,
            traces,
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
