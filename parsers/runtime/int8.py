"""Large matrix products in 8-bit integers, computed by oneDNN, which comes with torch.

Each row of the weights and each row of the input has a scale of its own. One scale for the whole
input would be cheaper, but a sentence's vectors would then depend on the rest of its batch.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from parsers.runtime.devices import cpu_has

_ZERO = 128
"""Inputs are unsigned bytes, and this one stands for 0."""


class Int8Products(TorchFunctionMode):
    """Inside `with` it, linear layers with these weights multiply in integers, on a CPU.

    The weights must not change afterwards. The layers themselves are left as they are, and a
    product that a gradient has to pass through stays in floating point.
    """

    def __init__(self, weights: Iterable[Tensor]) -> None:
        super().__init__()
        self._matrices: dict[Tensor, _Int8Matrix | None] = dict.fromkeys(weights)

    def __reduce__(self) -> tuple[Any, ...]:
        return Int8Products, (list(self._matrices),)  # oneDNN's layouts cannot be copied.

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if func is nn.functional.linear and len(args) == 3:
            inputs, weights, bias = args
            if weights in self._matrices and not inputs.requires_grad:
                matrix = self._matrices[weights] or _Int8Matrix(weights, _largest_weight())
                self._matrices[weights] = matrix
                return matrix.linear(inputs, bias)
        return func(*args, **kwargs or {})


class _Int8Matrix:
    def __init__(self, weights: Tensor, largest: int) -> None:
        weights = weights.detach()
        self.scales = _row_scales(weights, largest)[:, 0]
        self.zeros = torch.zeros_like(self.scales, dtype=torch.int64)
        integers = (weights / self.scales[:, None]).round_().to(torch.int8)
        self.packed = torch.ops.onednn.qlinear_prepack(integers, None)

    def linear(self, inputs: Tensor, bias: Tensor | None) -> Tensor:
        rows = inputs.reshape(-1, inputs.shape[-1]).float()
        scales = _row_scales(rows, 127)
        # The half makes the conversion, which rounds down, round to the nearest.
        integers = torch.addcmul(rows.new_full((), _ZERO + 0.5), rows, 1 / scales).to(torch.uint8)
        operands = integers, 1.0, _ZERO, self.packed, self.scales, self.zeros
        sums = torch.ops.onednn.qlinear_pointwise(
            *operands, None, 1.0, 0, torch.float32, "none", [], ""
        )
        if bias is None:
            return sums.mul_(scales).unflatten(0, inputs.shape[:-1])
        return torch.addcmul(bias.detach(), sums, scales, out=sums).unflatten(0, inputs.shape[:-1])


def _row_scales(rows: Tensor, largest: int) -> Tensor:
    """[rows, 1] what one step of an integer is worth, if none is to be above `largest`."""
    peaks = torch.maximum(rows.amax(1, keepdim=True), -rows.amin(1, keepdim=True))
    return peaks.clamp_(min=1e-12) / largest


@cache
def _largest_weight() -> int:
    """127, or 63 without VNNI, where pairs of products are added in 16 bits and would overflow.

    It is 0 if this torch has no such products. The kernel is tried, because flags do not tell.
    """
    ones = torch.ones(64, 64, device="cpu", dtype=torch.float32)
    try:
        for largest in 127, 63:
            if torch.allclose(_Int8Matrix(ones, largest).linear(ones, None), 64 * ones):
                return largest
    except (AttributeError, RuntimeError):
        pass
    return 0


def has_fast_int8(device: torch.device) -> bool:
    return device.type == "cpu" and cpu_has("avx2") and _largest_weight() > 0
