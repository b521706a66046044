"""One training run, from its config to a model and a report in its folder."""

import gc
import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import torch
from accelerate import Accelerator

from parsers.annotators.lexicon import Lexicon, read_lexicon
from parsers.annotators.segments.running_on import Cut
from parsers.confidence.calibrating import excerpt
from parsers.model.card import write_card
from parsers.model.growth import add_lexicon
from parsers.model.network import Model
from parsers.model.saving import weights_sha256
from parsers.model.storage import load_model
from parsers.runtime.devices import return_freed_memory
from parsers.runtime.overrides import by_key
from parsers.runtime.progress import heartbeat
from parsers.runtime.records import REPORT, input_note, write_json
from parsers.training.config import TrainConfig, to_record
from parsers.training.distillation.teacher import Table, compare_with_teacher
from parsers.training.enhancer import add_enhancer
from parsers.training.loop.calibration import calibrate
from parsers.training.loop.distributed import accelerating, from_main_process
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.selection import Selection, dev_sample, scores_to_report, scoring_parser
from parsers.training.loop.stage import StagePlan
from parsers.training.loop.trainer import Trainer
from parsers.training.records.checkpoint import TrainerState, read_start, read_state
from parsers.training.records.dashboards import start_tracker
from parsers.training.records.folder import RunFolder, claimed_folder
from parsers.training.records.older_runs import rebuilt_model
from parsers.training.records.raw_text import raw_text_scores
from parsers.training.records.report import headline, merit, tell_gain, tell_interval
from parsers.training.records.run_record import Record, check_same_data, record_data
from parsers.training.records.tracking import Tracker
from parsers.training.segmenter.fitting import fit_segmenter, refit_segmenter
from parsers.training.segmenter.trainer import SegmenterSettings
from parsers.training.setup.corpus import load_corpus
from parsers.training.setup.fine_tuning import with_gentle_rates
from parsers.training.setup.model import baseline_of, build_model, require_readable
from parsers.training.setup.settling import settle
from parsers.training.setup.several_treebanks import announce_treebanks, segmented_models
from treebanks.phrase import PhraseTree
from treebanks.sentence import group_by_treebank

log = logging.getLogger(__name__)
_WORDS_TO_TRY = 2_000
"""The model from `init=` is scored on this many training words, to learn how well it suits them."""


@dataclass
class TrainingResult:
    folder: Path
    device: torch.device
    report: dict[str, Any]
    dev_score: float
    is_main_process: bool


def run_training(
    config: TrainConfig,
    overrides: Sequence[str],
    data: Mapping[str, Any] | None = None,
    init: Model | None = None,
) -> TrainingResult:
    """`overrides` are those that made the config. `data` and `init` take the place of paths."""
    started, given, data = time.monotonic(), by_key(overrides), dict(data or {})
    with ExitStack() as stack:
        stack.enter_context(heartbeat("Preparing"))
        folder = stack.enter_context(claimed_folder(config.output, config.resume, config.overwrite))
        state = read_state(folder.work) if folder.resumes else TrainerState()
        config, record, init = settle(config, given, data, init, folder, state.stage)
        accelerator = stack.enter_context(accelerating(config.device, config.trainer.precision))

        run = Run(config, record, state, folder, accelerator)
        run.load_data(data)
        if folder.resumes:
            run.restore_model(init)
        else:
            run.start_model(init, given)
        del init  # Training may need its memory.
        run.plan_stages()

        with run.recording():  # Nothing has been written until here.
            run.fit(deadline=started + 60 * (config.trainer.max_minutes or math.inf))
            dev_scores, report = run.finish()
        if accelerator.is_main_process:
            write_json(report, folder.work / REPORT)
            folder.publish()
            if config.report:
                write_json(report, config.report)
        accelerator.wait_for_everyone()
        best = float(merit(dev_scores)[0])
        return TrainingResult(
            folder.path, accelerator.device, report, best, accelerator.is_main_process
        )


@dataclass
class Run:
    """The steps of `run_training`, in their order. Every process takes each step."""

    config: TrainConfig
    record: Record
    state: TrainerState
    folder: RunFolder
    accelerator: Accelerator
    baseline: Model | None = None
    """With `init=`, the model to score as step 0."""

    def load_data(self, from_python: Mapping[str, Any]) -> None:
        config, folder = self.config, self.folder
        needs_lexicon = config.lexicon and not folder.resumes
        self.lexicon = read_lexicon(str(config.lexicon)) if needs_lexicon else Lexicon()
        self.corpus = load_corpus(config, self.accelerator, from_python, self.record)
        if folder.record:
            check_same_data(self.record, self.corpus, config.data.unlabelled, folder.work)
        record_data(self.record, self.corpus)

    def restore_model(self, init: Model | None) -> None:
        """The weights follow when the trainer loads the checkpoint."""
        work, build = self.folder.work, partial(build_model, self.config, self.corpus, init)
        self.model = read_start(work) or rebuilt_model(self.record, init, build, work)
        self.corpus = self.corpus.transformed(self.model)

    def start_model(self, init: Model | None, given: Mapping[str, str]) -> None:
        config, train = self.config, self.corpus.splits.train
        self.model, self.corpus = build_model(config, self.corpus, init)
        require_readable(self.model, train, config.data.max_unknown)
        add_lexicon(self.model, self.lexicon)
        announce_treebanks(self.model, train, given)
        if not init:
            return
        self.baseline = baseline_of(init, self.model, config.search.beam)
        self.baseline.lexicon |= self.lexicon
        if config.trains_parser and not self.folder.record:
            tried = excerpt(train, _WORDS_TO_TRY)
            scores = self._scores_of(self.baseline, tried)
            log.info(f"On the training trees, the starting model has {headline(scores)}.")
            words = sum(map(len, train)) + self.corpus.model_labelled.count_words()
            self.config, lowered = with_gentle_rates(config, given, init, merit(scores)[0], words)
            self.record["chosen"] += lowered

    def plan_stages(self) -> None:
        stages = self.config.list_stages() if self.config.trains_parser else []
        self.plans = [StagePlan(stage, self.corpus, self.model) for stage in stages]
        if self.plans:
            self.plans[self.state.stage].examples  # noqa: B018 (this refuses unusable trees)
        forecasts = [plan.forecast(self.accelerator.num_processes) for plan in self.plans]
        fine_tunes, generative = bool(self.config.init), self.model.config.generative
        self.dev = dev_sample(self.corpus.splits.dev, forecasts, fine_tunes, generative)
        """The trees that choose the best model: the dev split, or a sample of it."""

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Open the folder and the tracker. Only the main process writes to either."""
        folder, record = self.folder, self.record
        record["config"] = to_record(self.config)
        if commit := self.model.encoder.vocabulary.get("commit"):
            record["encoder_commit"] = commit
        # This also waits until every process has seen the folder as it was.
        folder.path, folder.work = from_main_process((folder.path, folder.work))
        self.tracker, finished = Tracker(), False
        if self.accelerator.is_main_process:
            folder.open(record)
            resumed_at = self.state.updates if folder.resumes else None
            self.tracker = start_tracker(self.config.tracker, folder, record, resumed_at)
        self.accelerator.wait_for_everyone()
        try:
            yield
            finished = True
        finally:
            self.tracker.close(finished)

    def fit(self, deadline: float) -> None:
        """Train the segmenter, then the parser in each stage. The folder gets the best model."""
        config, model, state, folder = self.config, self.model, self.state, self.folder
        tracker, accelerator, splits = self.tracker, self.accelerator, self.corpus.splits
        self._announce()
        selection = Selection(self.dev, state, folder, tracker, accelerator, config.trainer.compile)
        selection.follow_dev()
        if self.plans and not folder.resumes:
            tracker.log(0, {}, oracle={"coverage": self.plans[0].examples.coverage})
        # The checkpoint of a phrase parser from an older release has no place for a segmenter.
        if not (folder.resumes and (model.segmenter or model.tree_type is PhraseTree)):
            for each, own in segmented_models(model, splits):
                # A dashboard has room for the curves of one segmenter.
                shown = Tracker() if each.followed else tracker
                fit_segmenter(
                    each, own, *self._segmenter_settings, shown, accelerator, self._cuts_for(each)
                )
        if self.baseline:
            self.baseline.segmenter = model.segmenter
            selection.offer_start(self.baseline)
            self.baseline = None
        trainer = Trainer(model, state, selection, folder.work, tracker, accelerator, config.seed)
        trainer.fit(self.plans, deadline - time.monotonic(), folder.resumes)
        # The weights and a pretrained tokenizer make room for the best model, which `finish` loads.
        del model.to("meta").encoder, model.segmenter, model.treebanks

    @property
    def _segmenter_settings(self) -> tuple[SegmenterSettings, TrainerSettings, int]:
        return self.config.segmenter, self.config.trainer, self.config.seed

    def _cuts_for(self, model: Model) -> list[Cut]:
        """The teacher's text belongs to no treebank."""
        return [] if model.followed else self.corpus.cuts

    def _refit_segmenters(self, model: Model) -> None:
        settings, accelerator = self._segmenter_settings, self.accelerator
        are_new = [
            refit_segmenter(each, own, *settings, accelerator, self._cuts_for(each))
            for each, own in segmented_models(model, self.corpus.splits)
        ]
        if any(are_new) and accelerator.is_main_process:
            self.folder.save_model(model)

    def _announce(self) -> None:
        config, accelerator, path = self.config, self.accelerator, self.folder.path
        if not (plans := self.plans[self.state.stage :]):
            log.info(f"The parser's weights stay as they are. The model goes into {path}.")
            return
        log.info(
            f"Training {config.system['type']} on {len(plans[0].examples.trees):,} sentences, with "
            f"{sum(each.numel() for each in self.model.parameters()):,} parameters, into {path}."
        )
        processes = accelerator.num_processes
        log.info(
            f"It has encoder {config.encoder['type']} and scorer {config.scorer['type']}, on "
            f"device {accelerator.device}{f' in {processes} processes' * (processes > 1)}, with "
            f"precision {accelerator.mixed_precision.replace('no', 'fp32')}."
        )
        for plan in plans:
            log.info(f"{f'Stage {plan.stage.name}' if plan.stage.name else 'It'} uses {plan}.")

    def finish(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Calibrate the best model, give it its enhancer, score it and write its card.

        Returns its dev scores and the report, which has its test scores if there is test data.
        """
        config, accelerator, work = self.config, self.accelerator, self.folder.work
        accelerator.wait_for_everyone()
        gc.collect()
        return_freed_memory()
        model = load_model(work).to(accelerator.device)
        self._refit_segmenters(model)
        if accelerator.is_main_process and (config.trains_parser or not model.calibration):
            words, minutes = config.trainer.calibration_words, config.trainer.max_minutes
            calibrate(model, self.corpus.splits.dev, words, minutes, work, config.trainer.compile)
        if config.enhanced:
            model = self._with_enhancer(model)
        scores, notes = self._score(model), input_note(model.config)
        del model  # The teacher may need its memory.
        if accelerator.is_main_process:
            write_card(work, scores["dev"], self._beside_teacher())
        if config.trains_parser:
            tell_gain(self.state.start, self.state.best)
        for name, each in scores.items():
            tell_interval(name, each)
        split = "test" if "test" in scores else "dev"
        return scores["dev"], {"split": split, **scores[split], **notes}

    def _with_enhancer(self, model: Model) -> Model:
        accelerator, splits = self.accelerator, self.corpus.splits
        accelerator.wait_for_everyone()  # No process may still be reading the folder.
        if accelerator.is_main_process:
            before = weights_sha256(model)
            add_enhancer(model, splits.train, splits.dev, self.config.enhancer, self.config.seed)
            if weights_sha256(model) != before:
                self.folder.save_model(model)
        accelerator.wait_for_everyone()
        if accelerator.is_main_process:
            return model
        return load_model(self.folder.work).to(accelerator.device)

    def _score(self, model: Model) -> dict[str, dict[str, Any]]:
        """The scores on dev, and on test if there is test data."""
        splits, step, scores = self.corpus.splits, self.state.updates, {"dev": self.state.best}
        with heartbeat("Scoring the best model"):
            # A stopped run may have saved a model that its checkpoint does not know of.
            if self.dev is not splits.dev or self.config.resume or self.config.enhanced:
                scores["dev"] = self._scores_of(model, splits.dev)
            if splits.test:
                scores["test"] = self._scores_of(model, splits.test)
            parser_for = partial(scoring_parser, model, self.config.trainer.compile)
            for name, each in scores.items():
                trees = getattr(splits, name)
                gold = group_by_treebank(trees) if model.treebanks else {"": trees}
                scores[name] = each | raw_text_scores(gold, parser_for)
        if splits.test:
            self.tracker.log(step, {}, test=scores["test"])
        self.tracker.log_result(step, **scores)
        return scores

    def _scores_of(self, model: Model, gold: Sequence[Any]) -> dict[str, Any]:
        return scores_to_report(self.accelerator, model, gold, self.config.trainer.compile)

    def _beside_teacher(self) -> Table:
        if not (teacher := self.config.teacher):
            return []
        checksum, dev = self.corpus.teacher_sha256, self.corpus.splits.dev
        with heartbeat("Comparing the student with its teacher"):
            device = str(self.accelerator.device)
            followed = self.config.distillation.treebank
            return compare_with_teacher(self.folder.work, teacher, checksum, dev, device, followed)
