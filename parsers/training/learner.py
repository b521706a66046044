"""One update of a model's weights: the loss, the optimizer and the running average."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from accelerate import Accelerator
from torch import nn

from parsers.model.network import Model
from parsers.training.averaging import Average
from parsers.training.data.examples import Batch
from parsers.training.objectives.base import Objective
from parsers.training.objectives.joint_loss import JointLoss
from parsers.training.optimizers import build_optimizer
from parsers.training.settings import TrainerSettings


class Learner:
    def __init__(
        self,
        model: Model,
        objective: Objective,
        settings: TrainerSettings,
        accelerator: Accelerator,
    ) -> None:
        self.objective, self.settings, self.accelerator = objective, settings, accelerator
        self.model = model.to(accelerator.device)
        self.is_perceptron = settings.optimizer == "perceptron"
        on_one_cpu = accelerator.num_processes == 1 and accelerator.device.type == "cpu"
        model.scorer.use_sparse_gradients(self.is_perceptron and on_one_cpu)
        self.state = nn.ModuleDict({"model": model})
        """What a checkpoint holds, besides the optimizer."""
        self.average: Average | None = None
        if settings.averaging != "none" and model.scorer.learns_by_gradient:
            decay = settings.average_decay if settings.averaging == "exponential" else 1
            self.average = Average(model, decay)
            self.state["average"] = self.average
        loss = JointLoss(model, objective, settings).to(accelerator.device)
        if loss.heads:
            self.state["heads"] = loss.heads
        if loss.spans:
            self.state["spans"] = loss.spans
        self.loss, self.optimizer = accelerator.prepare(
            loss, build_optimizer(model, loss, settings)
        )

    @property
    def result(self) -> Model:
        """The weights to score and to save."""
        return self.average.module if self.average and self.average.count else self.model

    def prepare(self, batches: Sequence[Batch], progress: float) -> None:
        with self.accelerator.autocast():
            self.objective.prepare(self.model, batches, progress)

    def update(self, batches: Sequence[Batch], progress: float) -> dict[str, Any]:
        """Returns sums over the batches, for the log."""
        warmup = self.settings.warmup
        scale = progress / warmup if progress < warmup else (1 - progress) / (1 - warmup)
        for group in () if self.is_perceptron else self.optimizer.param_groups:
            group["lr"] = group["peak"] * max(scale, 0)
        sums: dict[str, Any] = {}
        for batch in batches:
            with nullcontext() if batch is batches[-1] else self.accelerator.no_sync(self.loss):
                loss, counts = self.loss(batch)
                # By the nominal size, so that every word weighs the same, in a small batch too.
                if loss.requires_grad:
                    self.accelerator.backward(loss / (self.settings.batch_tokens * len(batches)))
            sizes = {"words": sum(map(len, batch.trees)), "sentences": len(batch.trees)}
            for key, value in (counts | sizes | {"loss": loss.detach()}).items():
                sums[key] = sums.get(key, 0) + value
        if not self.is_perceptron:
            self.accelerator.clip_grad_norm_(self.loss.parameters(), self.settings.clip)
        self.optimizer.step()
        self.optimizer.zero_grad()
        if self.average and not self.is_perceptron:
            self.average.add(self.model)
        return sums

    def end_round(self) -> None:
        """A perceptron is averaged here: reading all its weights costs more than many updates."""
        if self.average and self.is_perceptron:
            self.average.add(self.model)
