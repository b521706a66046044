"""The parser's optimizers. Each group of parameters has a `peak`, its highest learning rate."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from parsers.model.network import Model
from parsers.runtime.devices import has_fast_bfloat16
from parsers.training.loop.hyperparameters import TrainerSettings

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
    """The matrices for Muon. It does not suit embeddings or outputs, whose rows are independent."""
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
    takes only matrices, and always computes in bfloat16.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._step_supports_amp_scaling = False  # So that an overflow skips the whole step.

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            matrices = [each for each in group["params"] if each.grad is not None]
            if group.get("orthogonal") and matrices:
                self._move(matrices, group["lr"], group["weight_decay"])
        return super().step(closure)

    def _move(self, matrices: list[Any], rate: float, decay: float) -> None:
        for weights in matrices:
            if not self.state[weights]:
                # AdamW expects a step count in every state that it loads.
                self.state[weights].update(momentum=torch.zeros_like(weights), step=torch.zeros(()))
        gradients = [each.grad for each in matrices]
        momenta = [self.state[each]["momentum"] for each in matrices]
        torch._foreach_lerp_(momenta, gradients, 1 - _MOMENTUM)
        torch._foreach_lerp_(gradients, momenta, _MOMENTUM)
        torch._foreach_mul_(matrices, 1 - rate * decay)
        for weights, direction in zip(matrices, orthogonalize(gradients), strict=True):
            weights.add_(direction, alpha=-0.2 * rate * max(weights.shape) ** 0.5)
            weights.grad = None  # Which AdamW passes over.


def orthogonalize(matrices: Sequence[Tensor]) -> list[Tensor]:
    """Each matrix with its singular values brought near 1, by Newton-Schulz iteration.

    Rows and columns of zeros change nothing. So a GPU, whose time goes into launches, pads all the
    matrices to one shape and takes them together.
    """
    wide = [each.T if each.shape[0] > each.shape[1] else each for each in matrices]
    if wide[0].is_cpu:
        results = [_newton_schulz(each, torch.addmm) for each in wide]
    else:
        rows, columns = (max(each.shape[side] for each in wide) for side in (0, 1))
        batch = wide[0].new_zeros(len(wide), rows, columns)
        corners = [(n, slice(each.shape[0]), slice(each.shape[1])) for n, each in enumerate(wide)]
        for corner, each in zip(corners, wide, strict=True):
            batch[corner] = each
        results = list(map(_newton_schulz(batch, torch.baddbmm).__getitem__, corners))
    return [
        new if new.shape == old.shape else new.T for new, old in zip(results, matrices, strict=True)
    ]


def _newton_schulz(wide: Tensor, add_product: Callable[..., Tensor]) -> Tensor:
    """For a matrix with no more rows than columns, or for a batch of them."""
    dtype = torch.bfloat16 if has_fast_bfloat16(wide.device, training=True) else torch.float32
    wide = (wide / (wide.norm(dim=(-2, -1), keepdim=True) + 1e-7)).to(dtype).contiguous()
    a, b, c = _COEFFICIENTS
    for _ in range(_ITERATIONS):
        square = wide @ wide.mT
        wide = add_product(wide, add_product(square, square, square, beta=b, alpha=c), wide, beta=a)
    return wide
