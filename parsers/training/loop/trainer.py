"""The training loop: it takes a model through its stages, update by update."""

import logging
import math
import random
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import torch
from accelerate import Accelerator

from parsers.model.network import Model
from parsers.runtime.devices import return_freed_memory
from parsers.runtime.out_of_memory import is_out_of_memory
from parsers.runtime.progress import progress_bar
from parsers.training.data.examples import Batch
from parsers.training.loop.budget import Budget
from parsers.training.loop.curves import Curves
from parsers.training.loop.distributed import largest
from parsers.training.loop.learner import Learner
from parsers.training.loop.selection import Selection
from parsers.training.loop.signals import Signals, deferred_signals
from parsers.training.loop.stage import StagePlan
from parsers.training.records.checkpoint import TrainerState, load_checkpoint, save_checkpoint
from parsers.training.records.report import headline
from parsers.training.records.tracking import Tracker

log = logging.getLogger(__name__)
_UPDATES_BETWEEN_TRIMS = 50
"""Batches of changing sizes fragment the heap, so freed memory is handed back this often."""
Updates = list[list[list[int]]]
"""For each update its batches, and for each batch the indices of its examples."""


class Trainer:
    """Every process runs this loop on its share of the batches."""

    learner: Learner
    _plan: StagePlan
    _budget: Budget

    def __init__(
        self,
        model: Model,
        state: TrainerState,
        selection: Selection,
        folder: Path,
        tracker: Tracker,
        accelerator: Accelerator,
        seed: int,
    ) -> None:
        self.model, self.state, self.selection = model, state, selection
        self.folder, self.accelerator, self.seed = folder, accelerator, seed
        self._curves = Curves(state, tracker, accelerator)
        self._zero = self._checkpointed = 0.0

    def fit(self, plans: Sequence[StagePlan], seconds: float, resumes: bool) -> None:
        """Train to the end of the last stage. The best model on dev is then in the folder."""
        state, first, earlier = self.state, self.state.stage, None
        self._zero, self._checkpointed = time.monotonic() - state.seconds, time.monotonic()
        for number, self._plan in list(enumerate(plans))[first:]:
            if number > first:
                earlier = self.learner.modules
                del self.learner
                if self.accelerator.scaler or self.accelerator.num_processes > 1:
                    self.accelerator.free_memory()  # It would still act for the old optimizer.
                state.start_next_stage()
            share = (seconds - state.earlier_seconds) / (len(plans) - number)
            self._budget = Budget(self._plan.settings, state, max(share, 1e-3))
            self._start_stage(earlier)
            if number == first and resumes:
                self._resume()
            elif number == first:
                self._checkpoint()  # So a folder never has a trained model without a checkpoint.
            if not self.model.scorer.learns_by_gradient and not state.stage_updates:
                self._fit_guide()
            self._fit_stage()
            self.learner.end_stage()
            self._plan.release()

    def _start_stage(self, earlier: torch.nn.ModuleDict | None) -> None:
        plan = self._plan
        if plan.stage.name:
            log.info(f"Stage {plan.stage.name}, on {len(plan.examples.trees):,} sentences:")
        torch.manual_seed(self.seed + self.state.stage)
        self.model.config.beam = plan.beam
        self.learner = Learner(self.model, plan.objective, plan.settings, self.accelerator, earlier)
        plan.compile_search()

    def _resume(self) -> None:
        state, budget = self.state, self._budget
        load_checkpoint(self.folder, self.learner.modules, self.learner.optimizer)
        if state.scaler and self.accelerator.scaler:
            self.accelerator.scaler.load_state_dict(state.scaler)
        log.info(f"Resuming after {state.updates:,} updates.")
        # A stage that had finished goes on if it has been given a larger budget.
        spent = budget.spent(len(self._updates_of_epoch()))
        if state.finished and not budget.out_of_patience and spent < 1:
            state.finished, state.evaluations = False, budget.evaluations_due(spent)

    def _fit_guide(self) -> None:
        """An SVM or a memory is fitted once, to all the examples together."""
        scorer, examples, cpu = self.model.scorer, self._plan.examples, torch.device("cpu")
        everything = examples.batch(range(len(examples.trees)), cpu)
        memory = scorer.start(torch.zeros(0, device=cpu), everything.trees)
        started = time.monotonic()
        scorer.fit(memory, everything.trace)
        self._curves.count({"seconds": time.monotonic() - started})
        self.model.to(self.accelerator.device)

    def _fit_stage(self) -> None:
        state, name = self.state, self._plan.stage.name
        title = f"Training the stage {name}" if name else "Training"
        self.model.train()
        with deferred_signals() as signals, progress_bar(title) as show, self._saving_on_oom():
            while not state.finished:
                epoch, updates = state.epoch, self._updates_of_epoch()
                while state.epoch == epoch and not state.finished:
                    self._checkpoint_if_due(signals)
                    self._round(updates, show)
            if not state.best:  # The model's files were removed from a finished run.
                self.selection.offer(self.learner.result)
            self._checkpoint()

    @contextmanager
    def _saving_on_oom(self) -> Iterator[None]:
        """Keep the updates so far if memory runs out. Several processes could not agree to that."""
        try:
            yield
        except RuntimeError as error:
            if is_out_of_memory(error) and self.accelerator.num_processes == 1:
                traceback.clear_frames(error.__traceback__)  # They hold the tensors that filled it.
                self.state.finished = False  # Its last score may be missing.
                self._checkpoint()
            raise

    def _updates_of_epoch(self) -> Updates:
        """This process's share of the present epoch's batches, grouped into updates."""
        state, settings, objective = self.state, self._plan.settings, self._plan.objective
        shuffler = random.Random(f"{self.seed}/{state.epoch + state.earlier_updates}")
        processes, size = self.accelerator.num_processes, settings.accumulate
        run = objective.lookahead * size * processes if objective.like_lengths else 1
        self._plan.examples.start_epoch(shuffler)
        batches = self._plan.examples.batches(settings.batch_tokens, shuffler, run)
        # Processes must take equally many steps, so a few batches may be seen twice.
        batches += [batches[i % len(batches)] for i in range(-len(batches) % processes)]
        ours = batches[self.accelerator.process_index :: processes]
        return [ours[start : start + size] for start in range(0, len(ours), size)]

    def _round(self, updates: Updates, show: Callable[[float], None]) -> None:
        """Make the updates that the objective prepares together.

        A checkpoint falls between rounds, so that it need not hold anything that was prepared.
        """
        state, learner, started = self.state, self.learner, time.monotonic()
        # Seeding each round leaves no random state to save.
        seeder = random.Random(f"{self.seed}/{state.updates}/{self.accelerator.process_index}")
        torch.manual_seed(seeder.getrandbits(63))
        chosen = updates[state.batch : state.batch + learner.objective.lookahead]
        progress = self._budget.spent(len(updates), ahead=0.5)
        for _ in range(self.model.encoder.side_updates):
            self._train_side_network(seeder.sample(updates, len(chosen)), progress, seeder)
        coming = self._prepared(chosen, progress, seeder)
        preparation = (time.monotonic() - started) / len(coming)
        for batches in coming:
            started = time.monotonic()
            sums = learner.update(batches, self._budget.spent(len(updates), ahead=0.5))
            spent = self._advance(len(updates))
            if state.finished or batches is coming[-1]:
                learner.end_round()
            seconds = preparation + time.monotonic() - started
            self._curves.count(sums | {"seconds": seconds, "updates": 1})
            show(spent)
            if state.updates % _UPDATES_BETWEEN_TRIMS == 0:
                return_freed_memory()
            self._evaluate_if_due(spent, len(updates))
            if state.finished:
                return

    def _prepared(
        self, updates: Updates, progress: float, chance: random.Random
    ) -> list[list[Batch]]:
        """For each update its batches, which the objective has prepared."""
        examples, device = self._plan.examples, self.accelerator.device
        coming = [[examples.batch(each, device, chance) for each in update] for update in updates]
        self.learner.prepare(list(chain(*coming)), progress)
        return coming

    def _train_side_network(self, updates: Updates, progress: float, chance: random.Random) -> None:
        """These cheap updates count towards neither the budget nor the curves."""
        self.model.encoder.runs_side_alone = True
        for batches in self._prepared(updates, progress, chance):
            self.learner.update(batches, progress)
        self.model.encoder.runs_side_alone = False

    def _advance(self, updates_in_epoch: int) -> float:
        """Count one update. Returns the share of the budget that is now spent."""
        state = self.state
        state.batch, state.updates = state.batch + 1, state.updates + 1
        state.seconds = self._elapsed()
        if self._budget.seconds < math.inf:
            (state.seconds,) = largest(self.accelerator, state.seconds)
        spent = self._budget.spent(updates_in_epoch)
        state.finished = spent >= 1
        if state.batch == updates_in_epoch:
            state.epoch, state.batch = state.epoch + 1, 0
        return spent

    def _evaluate_if_due(self, spent: float, updates_in_epoch: int) -> None:
        """Score the dev set and add a point to the curves, if they are due."""
        state, curves, wants_score = self.state, self._curves, self._budget.wants_score(spent)
        if not wants_score and not curves.is_due():
            return
        epoch = round(state.epoch + state.batch / updates_in_epoch, 3)
        when = {"stage": state.stage + 1, "epoch": epoch, "seconds": state.seconds}
        groups = {}
        if state.stage and state.stage_updates == 1:
            groups["oracle"] = {"coverage": self._plan.examples.coverage}
        if not wants_score:
            curves.add_point(when, self.learner.learning_rates(), **groups)
            return
        return_freed_memory()
        scores, is_best = self.selection.offer(self.learner.result)
        return_freed_memory()
        self.model.train()
        state.evaluations += 1
        when["seconds"] = self._elapsed()
        curves.add_point(when, self.learner.learning_rates(), dev=scores, **groups)
        curves.flush()
        log.info(
            f"Epoch {round(epoch, 1):4g}  {when['seconds']:5.0f} s  "
            f"mean loss {curves.take_mean_loss():.3f}  "
            f"dev {headline(scores)}{'  (best)' * is_best}"
        )
        state.finished |= self._budget.out_of_patience
        if state.finished:
            self._choose_side_weight()

    def _choose_side_weight(self) -> None:
        for weight in self.learner.result.encoder.try_side_weights():
            scores, is_best = self.selection.offer(self.learner.result)
            log.info(f"Side network at {weight:<4g}  dev {headline(scores)}{'  (best)' * is_best}")

    def _elapsed(self) -> float:
        return time.monotonic() - self._zero

    def _checkpoint_if_due(self, signals: Signals) -> None:
        minutes = (time.monotonic() - self._checkpointed) / 60
        overdue = minutes > self._plan.settings.checkpoint_minutes
        due, signal = largest(self.accelerator, overdue, signals.take())
        if due or signal:
            self._checkpoint()
        if signal:
            signals.obey(int(signal))

    def _checkpoint(self) -> None:
        self._curves.flush()
        self.state.scaler = self.accelerator.scaler.state_dict() if self.accelerator.scaler else {}
        if self.accelerator.is_main_process:
            learner = self.learner
            save_checkpoint(self.folder, self.model, learner.modules, learner.optimizer, self.state)
        self.accelerator.wait_for_everyone()
        self._checkpointed = time.monotonic()
