"""The optimizers. Each group of parameters has a `peak`, the top of its learning rate."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

from parsers.model.network import Model
from parsers.runtime.devices import has_fast_bfloat16
from parsers.training.settings import TrainerSettings

_ITERATIONS, _COEFFICIENTS = 4, (3.4445, -4.775, 2.0315)
_MOMENTUM = 0.9
_NARROWEST = 32


def build_optimizer(model: Model, whole: nn.Module, settings: TrainerSettings) -> Any:
    """For the parameters of `whole`: the model's, and any that only training has."""
    if settings.optimizer == "perceptron":
        # The rate undoes the division of the loss, so that an update is a count of features.
        return torch.optim.SGD([{"params": list(whole.parameters())}], lr=settings.batch_tokens)
    groups: list[dict[str, Any]] = [
        {"params": ours, "peak": rate * settings.encoder_rate_scale}
        for ours, rate in model.encoder.own_rates()
    ]
    taken = {id(parameter) for group in groups for parameter in group["params"]}
    matrices = set(map(id, _hidden_matrices(model))) if settings.optimizer == "muon" else set()

    def grouped(parameters: Iterable[nn.Parameter], peak: float) -> list[dict[str, Any]]:
        left = [each for each in parameters if id(each) not in taken]
        taken.update(map(id, left))
        plain = {"params": [each for each in left if id(each) not in matrices], "peak": peak}
        hidden = {"params": [each for each in left if id(each) in matrices], "peak": peak}
        return [plain, hidden | {"orthogonal": True}] if settings.optimizer == "muon" else [plain]

    if settings.scorer_learning_rate is not None:
        groups += grouped(model.scorer.parameters(), settings.scorer_learning_rate)
    plain, *orthogonal = grouped(whole.parameters(), settings.learning_rate)
    groups = [plain, *groups, *orthogonal]
    if not settings.decay_biases:
        groups += [_split_off_biases(group) for group in groups if not group.get("orthogonal")]
    return (Muon if settings.optimizer == "muon" else torch.optim.AdamW)(
        groups,
        betas=(0.9, settings.beta2),
        weight_decay=settings.weight_decay,
        fused=True,
    )


def _split_off_biases(group: dict[str, Any]) -> dict[str, Any]:
    """Move a group's vectors, such as biases and a norm's weights, to a group with no decay."""
    vectors = [each for each in group["params"] if each.dim() < 2]
    group["params"] = [each for each in group["params"] if each.dim() >= 2]
    return group | {"params": vectors, "weight_decay": 0.0}


def _hidden_matrices(model: Model) -> list[nn.Parameter]:
    """Not the embeddings, nor the annotators' outputs, whose rows are each learnt on their own."""
    return [
        parameter
        for module in (*model.encoder.modules(), *model.scorer.modules())
        if isinstance(module, nn.Linear | nn.LSTM | nn.LSTMCell)
        for parameter in module.parameters()
        if parameter.dim() == 2 and min(parameter.shape) >= _NARROWEST
    ]


class Muon(torch.optim.AdamW):
    """AdamW, but an `orthogonal` group moves equally far in all directions of its momentum.

    That is Muon (Jordan et al. 2024), scaled to AdamW's step size (Liu et al. 2025). torch's own
    needs version 2.9, takes no other parameters, and always computes in bfloat16.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._step_supports_amp_scaling = False  # So that an overflow skips the whole step.

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weights in group["params"] if group.get("orthogonal") else ():
                if weights.grad is not None:
                    self._move(weights, weights.grad, group["lr"], group["weight_decay"])
                    weights.grad = None  # Which AdamW passes over.
        return super().step(closure)

    def _move(self, weights: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        state = self.state[weights]
        if not state:
            # AdamW expects a step count in every state that it loads.
            state.update(momentum=torch.zeros_like(weights), step=torch.zeros(()))
        momentum = state["momentum"].lerp_(gradient, 1 - _MOMENTUM)
        direction = orthogonalize(gradient.lerp(momentum, _MOMENTUM))
        weights.mul_(1 - rate * decay).add_(
            direction, alpha=-0.2 * rate * max(weights.shape) ** 0.5
        )


def orthogonalize(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalize(matrix.T).T
    dtype = torch.bfloat16 if has_fast_bfloat16(matrix.device, training=True) else torch.float32
    wide = (matrix / (matrix.norm() + 1e-7)).to(dtype).contiguous()
    a, b, c = _COEFFICIENTS
    for _ in range(_ITERATIONS):
        square = wide @ wide.T
        wide = torch.addmm(wide, torch.addmm(square, square, square, beta=b, alpha=c), wide, beta=a)
    return wide
