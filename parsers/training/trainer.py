"""The training loop: the budget, dev scores, the best model, and checkpoints."""

import logging
import math
import random
import time
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import torch
from accelerate.utils import gather_object

from parsers.model.card import write_card
from parsers.model.storage import save_model
from parsers.parser import Parser
from parsers.runtime.progress import progress_bar
from parsers.training.checkpoint import CHECKPOINT, TrainerState, load_checkpoint, save_checkpoint
from parsers.training.data.examples import Examples
from parsers.training.learner import Learner
from parsers.training.signals import Signals, deferred_signals
from parsers.training.tracking import Tracker
from treebanks.errors import TreeshiftError
from treebanks.metrics import main_score, score

log = logging.getLogger(__name__)
_TIE_BREAKERS = ("upos", "xpos", "ufeats", "lemmas", "tagging")


class Trainer:
    """Every process runs this loop on its share of the batches. Only the first has a tracker."""

    def __init__(
        self,
        learner: Learner,
        examples: Examples,
        dev: Sequence[Any],
        folder: Path,
        tracker: Tracker | None,
        seed: int,
    ) -> None:
        self.learner, self.settings = learner, learner.settings
        self.accelerator = learner.accelerator
        self.examples, self.dev = examples, dev
        self.folder, self.tracker, self.seed = folder, tracker, seed
        self.at = TrainerState()
        self._seconds = math.inf
        self._zero = self._checkpointed = 0.0

    def resume(self) -> None:
        if (self.folder / CHECKPOINT).exists():
            self.at = load_checkpoint(self.folder, self.learner.state, self.learner.optimizer)
            if self.at.scaler and self.accelerator.scaler:
                self.accelerator.scaler.load_state_dict(self.at.scaler)
            log.info(f"Resuming after {self.at.updates:,} updates.")

    def fit(self, set_up_seconds: float) -> None:
        """Train to the end of the budget. The best model on dev is then in the folder."""
        if self.settings.max_minutes is not None:
            self._seconds = max(60 * self.settings.max_minutes - set_up_seconds, 1e-3)
        self._zero, self._checkpointed = time.monotonic() - self.at.seconds, time.monotonic()
        # A finished run goes on if it has been given a larger budget.
        self.at.finished &= self._out_of_patience() or self._spent(1) >= 1
        if self.tracker:
            self.tracker.rewind(self.at.updates)
        if self.tracker and not self.at.updates:
            self.tracker.log(0, {}, oracle={"coverage": self.examples.coverage})
        self._fit_scorer()
        with deferred_signals() as signals, progress_bar("Training") as show:
            while not self.at.finished:
                updates = self._updates()
                self.learner.model.train()
                spent = 0.0
                while self.at.batch < len(updates) and spent < 1:
                    spent = self._round(updates, signals)
                    show(spent)
                self.at.epoch, self.at.batch = self.at.epoch + 1, 0
                self.at.finished = spent >= 1 or self.at.epoch >= self.settings.max_epochs
                if self.at.finished or self.at.epoch % self.settings.eval_every == 0:
                    self._evaluate()
            self._checkpoint()

    def _fit_scorer(self) -> None:
        model = self.learner.model
        if not model.scorer.learns_by_gradient and not self.at.updates:
            cpu = torch.device("cpu")
            everything = self.examples.batch(range(len(self.examples.trees)), cpu)
            memory = model.scorer.start(torch.zeros(0, device=cpu), everything.trees)
            started = time.monotonic()
            model.scorer.fit(memory, everything.trace)
            self._count({"seconds": time.monotonic() - started})
            model.to(self.accelerator.device)

    def _updates(self) -> list[list[list[int]]]:
        """This process's batches for each update of the epoch."""
        shuffler = random.Random(f"{self.seed}/{self.at.epoch}")
        processes, size = self.accelerator.num_processes, self.settings.accumulate
        objective = self.learner.objective
        run = objective.lookahead * size * processes if objective.like_lengths else 1
        batches = self.examples.batches(self.settings.batch_tokens, shuffler, run)
        # Processes must take equally many steps, so a few batches may be seen twice.
        batches += [batches[i % len(batches)] for i in range(-len(batches) % processes)]
        ours = batches[self.accelerator.process_index :: processes]
        return [ours[start : start + size] for start in range(0, len(ours), size)]

    def _round(self, updates: list[list[list[int]]], signals: Signals) -> float:
        """Make the updates that the objective prepares together. Returns the budget's spent share.

        A checkpoint falls between rounds, so that it need not hold anything that was prepared.
        """
        at, started = self.at, time.monotonic()
        overdue = started - self._checkpointed > 60 * self.settings.checkpoint_minutes
        due, signal = self._agree(overdue, signals.take())
        if due or signal:
            self._checkpoint()
        if signal:
            signals.obey(int(signal))
        # Seeding each round leaves no random state to save.
        seeder = random.Random(f"{self.seed}/{at.updates}/{self.accelerator.process_index}")
        torch.manual_seed(seeder.getrandbits(63))
        coming = [
            [self.examples.batch(indices, self.accelerator.device, seeder) for indices in update]
            for update in updates[at.batch : at.batch + self.learner.objective.lookahead]
        ]
        self.learner.prepare(list(chain(*coming)), self._spent(len(updates)))
        for batches in coming:
            spent = self._spent(len(updates))
            self._count(self.learner.update(batches, spent))
            at.batch, at.updates = at.batch + 1, at.updates + 1
            if at.updates == self.settings.max_updates:
                spent = 1
            if spent >= 1:
                break
        self.learner.end_round()
        self._count({"seconds": time.monotonic() - started})
        return spent

    def _spent(self, updates_per_epoch: int) -> float:
        """The share of the epochs, the updates or the minutes, whichever is largest."""
        epochs = self.at.epoch + (self.at.batch + 0.5) / updates_per_epoch
        (minutes,) = self._agree((time.monotonic() - self._zero) / self._seconds)
        updates = (self.at.updates + 0.5) / (self.settings.max_updates or math.inf)
        return max(epochs / self.settings.max_epochs, updates, minutes)

    def _out_of_patience(self) -> bool:
        return 0 < self.settings.patience <= self.at.since_best

    def _count(self, sums: dict[str, Any]) -> None:
        for key, value in sums.items():
            self.at.sums[key] = self.at.sums.get(key, 0) + float(value)

    def _agree(self, *values: float) -> list[float]:
        """The largest of each value over all processes."""
        if self.accelerator.num_processes == 1:
            return list(values)
        ours = torch.tensor([values], dtype=torch.float32, device=self.accelerator.device)
        return self.accelerator.gather(ours).amax(0).tolist()

    def _evaluate(self) -> None:
        at, model = self.at, self.learner.result.eval()
        everyone = gather_object([at.sums])
        sums, at.sums = {key: sum(each[key] for each in everyone) for key in at.sums}, {}
        if not math.isfinite(sums["loss"]):
            raise TreeshiftError("training diverged", "Lower trainer.learning_rate.")
        predicted = self._parse(Parser(model), self.dev)
        scores = score(self.dev, predicted)
        name = main_score(scores)
        improved = not at.best or _merit(scores) > _merit(at.best)
        at.best, at.since_best = (scores, 0) if improved else (at.best, at.since_best + 1)
        at.finished |= self._out_of_patience()
        if not self.tracker:
            return
        if improved:
            save_model(model, self.folder)
            write_card(self.folder, scores)
            self.tracker.log_parses(at.updates, self.dev, predicted)
        train, elapsed = _rates(sums, len(everyone)), time.monotonic() - self._zero
        when = {"epoch": at.epoch, "seconds": elapsed}
        self.tracker.log(at.updates, when, train=train, dev=scores)
        log.info(
            f"Epoch {at.epoch:3}  {elapsed:5.0f} s  loss {train['loss']:.3f}  "
            f"dev {name.upper()} {scores[name]:.2f}{'  (best)' * improved}"
        )

    def report(self, test: Sequence[Any]) -> dict[str, Any]:
        """The best model's scores: on the test data if there is any, or else on dev."""
        if not test:
            return {"split": "dev", **self.at.best}
        best = Parser.load(self.folder, str(self.accelerator.device))
        scores = score(test, self._parse(best, test))
        if self.tracker:
            self.tracker.log(self.at.updates, {}, test=scores)
        return {"split": "test", **scores}

    def _parse(self, parser: Parser, sentences: Sequence[Any]) -> list[Any]:
        """Parse each sentence in exactly one process, and give all results to every process."""
        processes, ours = self.accelerator.num_processes, self.accelerator.process_index
        share = [sentence.bare(parser.gold_tags) for sentence in sentences[ours::processes]]
        shares = gather_object([parser.parse(share)])
        return [shares[i % processes][i // processes] for i in range(len(sentences))]

    def _checkpoint(self) -> None:
        self._checkpointed = time.monotonic()
        self.at.seconds = self._checkpointed - self._zero
        self.at.scaler = self.accelerator.scaler.state_dict() if self.accelerator.scaler else {}
        if self.accelerator.is_main_process:
            save_checkpoint(self.folder, self.learner.state, self.learner.optimizer, self.at)
        self.accelerator.wait_for_everyone()


def _merit(scores: dict[str, Any]) -> tuple[float, float]:
    """Of two models with equally good trees, the better annotator is kept."""
    return scores[main_score(scores)], sum(scores.get(key, 0) for key in _TIE_BREAKERS)


def _rates(sums: dict[str, float], processes: int) -> dict[str, float]:
    """Loss for each word, speed, and the objective's events as percentages of the sentences."""
    words, sentences, seconds = sums.pop("words"), sums.pop("sentences"), sums.pop("seconds")
    seconds /= processes
    rates = {
        "loss": sums.pop("loss") / words,
        "seconds": seconds,
        "words_per_second": words / seconds,
    }
    return rates | {key: 100 * value / sentences for key, value in sums.items()}
