"""One update of a model's weights: the loss, the optimizer and the running average."""

import copy
import logging
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import torch
from accelerate import Accelerator
from torch import Tensor, nn

from parsers.model.network import Model
from parsers.runtime.out_of_memory import is_out_of_memory
from parsers.training.data.examples import Batch
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.optimizers import build_optimizer
from parsers.training.loop.updates import updating
from parsers.training.objectives.base import Objective
from parsers.training.objectives.joint_loss import JointLoss

log = logging.getLogger(__name__)


class Average(nn.Module):
    """A running average of a model's weights.

    An exponential average starts out uniform, so that the first weights do not dominate it.
    torch's `AveragedModel` keeps its count on the device, and so waits for it at each update.
    """

    def __init__(self, model: Model, decay: float) -> None:
        super().__init__()
        frozen = {id(each): each for each in model.parameters() if not each.requires_grad}
        self.module, self.decay, self.count = copy.deepcopy(model, frozen), decay, 0

    @torch.no_grad()
    def add(self, model: Model) -> None:
        self.count += 1
        pairs = zip(self.module.parameters(), model.parameters(), strict=True)
        averages, weights = zip(*(pair for pair in pairs if pair[0] is not pair[1]), strict=True)
        torch._foreach_lerp_(averages, weights, max(1 - self.decay, 1 / self.count))

    def _save_to_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        state[prefix + "n_averaged"] = torch.tensor(self.count)

    def _load_from_state_dict(self, state: dict[str, Tensor], prefix: str, *rest: Any) -> None:
        self.count = int(state[prefix + "n_averaged"])


class Learner:
    def __init__(
        self,
        model: Model,
        objective: Objective,
        settings: TrainerSettings,
        accelerator: Accelerator,
        earlier: nn.ModuleDict | None = None,
    ) -> None:
        """`earlier` is the previous stage's `modules`. Its layers for extra losses are reused."""
        self.objective, self.settings, self.accelerator = objective, settings, accelerator
        self.model = model.to(accelerator.device)
        model.encoder.begin_training(exact=settings.precision == "fp32")
        self._parts = 1
        self.is_perceptron = settings.optimizer == "perceptron"
        on_one_cpu = accelerator.num_processes == 1 and accelerator.device.type == "cpu"
        model.scorer.use_sparse_gradients(self.is_perceptron and on_one_cpu)
        self.modules = nn.ModuleDict({"model": model})
        """What a checkpoint holds, besides the optimizer."""
        self.average: Average | None = None
        if settings.averaging != "none" and model.scorer.learns_by_gradient:
            decay = settings.average_decay if settings.averaging == "exponential" else 1
            self.average = Average(model, decay)
            self.modules["average"] = self.average
        loss = JointLoss(model, objective, settings.loss_weights).to(accelerator.device)
        for name, layer in ("heads", loss.heads), ("spans", loss.spans):
            if layer:
                self.modules[name] = layer
                if earlier and name in earlier:
                    layer.load_state_dict(earlier[name].state_dict())
        self.loss, self.optimizer = accelerator.prepare(
            loss, build_optimizer(model, loss, settings)
        )

    @property
    def result(self) -> Model:
        """The weights to score and to save."""
        return self.average.module if self.average and self.average.count else self.model

    def learning_rates(self) -> dict[str, float]:
        """The rates of the last update: the main one, and the encoder's or scorer's own."""
        if self.is_perceptron:
            return {}
        groups = self.optimizer.param_groups
        rate_of = {id(each): group["lr"] for group in groups for each in group["params"]}
        parts = {"encoder": [each for some, _ in self.model.encoder.own_rates() for each in some]}
        if self.settings.scorer_learning_rate is not None:
            parts["scorer"] = list(self.model.scorer.parameters())
        return {"learning_rate": groups[0]["lr"]} | {
            f"learning_rate_{name}": max(rate_of.get(id(each), 0) for each in parameters)
            for name, parameters in parts.items()
            if parameters
        }

    def prepare(self, batches: Sequence[Batch], progress: float) -> None:
        with self.accelerator.autocast():
            self.objective.prepare(self.model, batches, progress)

    def update(self, batches: Sequence[Batch], progress: float) -> dict[str, Any]:
        """Returns sums over the batches, for the log. None of them is read from the device."""
        with updating(self.optimizer, progress, self.settings.warmup):
            sums = self._gradient_in_parts(batches)
            if not self.is_perceptron:
                norm = self.accelerator.clip_grad_norm_(self.loss.parameters(), self.settings.clip)
                # In fp16 a gradient may overflow, and its update is then skipped.
                sums["gradient_norm"] = norm.nan_to_num(0, 0)
        if self.average and not self.is_perceptron:
            self.average.add(self.model)
        return sums

    def _gradient_in_parts(self, batches: Sequence[Batch]) -> dict[str, Any]:
        """Losses are sums, so a batch that does not fit in memory can be taken in parts."""
        while True:
            parts = [part for batch in batches for part in batch.split(self._parts)]
            try:
                return self._gradient(parts, self.settings.batch_tokens * len(batches))
            except RuntimeError as error:
                # Other processes would be left in the middle of exchanging their gradients.
                can_split = self.accelerator.num_processes == 1 and any(
                    len(part.trees) > 1 for part in parts
                )
                if not (is_out_of_memory(error) and can_split):
                    raise
            self.optimizer.zero_grad()
            self._parts *= 2
            log.warning(
                f"The GPU is short of memory, so each batch is taken in {self._parts} parts."
            )

    def _gradient(self, batches: Sequence[Batch], words: int) -> dict[str, Any]:
        """`words` is the nominal size, so that every word weighs the same, in a small batch too."""
        sums: dict[str, Any] = {}
        for batch in batches:
            with nullcontext() if batch is batches[-1] else self.accelerator.no_sync(self.loss):
                loss, counts = self.loss(batch)
                if loss.requires_grad:
                    self.accelerator.backward(loss / words)
            sizes = {"words": sum(map(len, batch.trees)), "sentences": len(batch.trees)}
            for key, value in (counts | sizes | {"loss": loss.detach()}).items():
                sums[key] = sums.get(key, 0) + value
        return sums

    def end_round(self) -> None:
        """A perceptron is averaged here: reading all its weights costs more than many updates."""
        if self.average and self.is_perceptron:
            self.average.add(self.model)

    def end_stage(self) -> None:
        """Leave the result in the model, and free the memory that only this stage needed."""
        self.optimizer.state.clear()
        if self.result is not self.model:
            self.model.load_state_dict(self.result.state_dict())
        if self.average:
            self.average = None
            del self.modules["average"]
