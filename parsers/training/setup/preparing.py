"""Getting a run ready: its corpus, its model, the plans of its stages, and its record.

Nothing here writes to the run's folder, so a run that is refused leaves no trace.
"""

import copy
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from accelerate import Accelerator

from oracles.base import oracle_class
from parsers.annotators.lexicon import Lexicon, read_lexicon
from parsers.confidence.calibrating import excerpt
from parsers.model.growth import add_lexicon
from parsers.model.locating import local_folder
from parsers.model.network import Model
from parsers.model.saving import weights_sha256
from parsers.model.storage import cloned, load_model
from parsers.runtime.private_words import keeping_private_words
from parsers.training.config import TrainConfig, from_record, to_record
from parsers.training.data.corpus import Corpus
from parsers.training.loop.distributed import score_model
from parsers.training.loop.selection import dev_sample, headline, merit
from parsers.training.loop.state import TrainerState
from parsers.training.records.checkpoint import read_start, read_state
from parsers.training.records.folder import RunFolder
from parsers.training.records.older_runs import restore_annotators
from parsers.training.records.run_record import Record, check_same_data, new_record
from parsers.training.setup.corpus import load_corpus, require_readable
from parsers.training.setup.fine_tuning import (
    adopt_model,
    inherit_beam,
    is_gentle,
    make_gentle,
    refuse_other_parts,
)
from parsers.training.setup.model import grown_model, new_model
from parsers.training.setup.plan import StagePlan
from parsers.training.setup.stages import BUDGET_KEYS
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
_WORDS_TO_TRY = 2_000


@dataclass
class Setup:
    record: Record
    corpus: Corpus
    dev: Sequence[Any]
    """The trees that choose the best model: the dev split, or a sample of it."""
    model: Model
    plans: list[StagePlan]
    at: TrainerState
    baseline: Model | None
    """With `init=`, the model to score as step 0. Nearly always it is `model` itself."""


def set_up(
    config: TrainConfig,
    given: Mapping[str, str],
    folder: RunFolder,
    accelerator: Accelerator,
    data: Mapping[str, Any] | None,
    start: Model | None,
) -> Setup:
    """Also changes the config to describe the model that will be trained."""
    record = folder.record or new_record(given.get("experiment"))
    at = read_state(folder.work) if folder.resumes else TrainerState()
    stored = read_start(folder.work) if folder.resumes else None
    _keep_spent_budgets(config, record, at.stage)
    start = None if stored else _starting_model(config, given, folder, record, start)
    for stage in config.list_stages():  # Refuse a missing oracle before reading any data.
        oracle_class(config.system["type"], stage.oracle.type)
    lexicon = read_lexicon(config.lexicon) if config.lexicon and not stored else Lexicon()

    corpus = load_corpus(config, accelerator, data, record)
    checksums, sources = corpus.checksums(), corpus.sources()
    if folder.record:
        check_same_data(record, asdict(config), checksums, sources, folder.work)

    old_lemmatizer = start.lemmatizer if start else None
    is_older_run = folder.resumes and not stored
    with keeping_private_words(is_older_run):
        if stored:
            model, corpus = stored, corpus.transformed(stored)
        elif start:
            model, corpus = grown_model(start, config, corpus, record["extends_vocabularies"])
        else:
            model, corpus = new_model(config, corpus)
        if is_older_run:
            restore_annotators(model, corpus.surveyed, old_lemmatizer, folder.work)
    if not folder.resumes:
        require_readable(model, corpus, config.data.max_unknown)
    baseline = _baseline(start, model, config) if start and not folder.resumes else None
    add_lexicon(model, lexicon)
    if baseline:
        baseline.lexicon |= lexicon
    if start and baseline and not folder.record and config.trains_parser:
        record["chosen"] += _suit_rates(config, given, start, baseline, corpus, accelerator)

    stages = config.list_stages() if config.trains_parser else []
    plans = [StagePlan(stage, corpus, model) for stage in stages]
    if plans:
        plans[at.stage].examples  # noqa: B018 (this refuses a corpus with no usable tree)
    forecasts = [plan.forecast(accelerator.num_processes) for plan in plans]
    dev = dev_sample(corpus.splits.dev, forecasts, fine_tunes=bool(config.init))
    record |= {"config": to_record(config), "data_sha256": checksums, "sources": sources}
    if corpus.teacher_sha256:
        record["teacher_sha256"] = corpus.teacher_sha256
    if commit := model.encoder.vocabulary.get("commit"):
        record["encoder_commit"] = commit
    return Setup(record, corpus, dev, model, plans, at, baseline)


def _keep_spent_budgets(config: TrainConfig, record: Record, stages_over: int) -> None:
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


def _starting_model(
    config: TrainConfig,
    given: Mapping[str, str],
    folder: RunFolder,
    record: Record,
    start: Model | None,
) -> Model | None:
    if not start and not config.init:
        return None
    if start and not config.trains_parser:
        start = cloned(start)  # The caller's model is not changed.
    start = start or load_model(local_folder(str(config.init)))
    if folder.record:
        adopt_model(config, start, record["chosen"])
    else:
        asked = copy.deepcopy(config)
        record["chosen"] = adopt_model(config, start, given) + inherit_beam(config, start, given)
        refuse_other_parts(asked, config, start, given)
        record["init_sha256"] = weights_sha256(start)
    return start


def _baseline(start: Model, grown: Model, config: TrainConfig) -> Model:
    """The grown model gives the starting one's trees, unless it has parts that know nothing yet."""
    is_alike = (
        grown.scorer.learns_by_gradient
        and bool(grown.lemmatizer) == bool(start.lemmatizer)
        and grown.tagger.tags.keys() == start.tagger.tags.keys()
    )
    baseline = grown if is_alike or grown is start else cloned(start)
    baseline.config.beam = config.search.beam or start.config.beam
    return baseline


def _suit_rates(
    config: TrainConfig,
    given: Mapping[str, str],
    start: Model,
    baseline: Model,
    corpus: Corpus,
    accelerator: Accelerator,
) -> list[str]:
    """Returns the keys that were changed."""
    annotated = corpus.splits.train
    scores = score_model(accelerator, baseline, excerpt(annotated, _WORDS_TO_TRY))
    log.info(f"On the training trees, the starting model has {headline(scores)}.")
    if not is_gentle(config, given, merit(scores)[0]):
        return []
    words = sum(map(len, annotated)) + corpus.model_labelled.count_words()
    return make_gentle(config, given, start, words)
