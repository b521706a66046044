"""Large matrix products in 8-bit integers, computed by oneDNN, which comes with torch.

Each row of the weights and each row of the input has a scale of its own. One scale for the whole
input would be cheaper, but a sentence's vectors would then depend on the rest of its batch.

A few channels of a transformer are many times larger than the others, and would leave those only a
few bits. So each channel is first centred and scaled, and the weights and bias make up for that, as
in SmoothQuant (Xiao et al. 2023).
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from parsers.runtime.batch_invariance import call_invariantly
from parsers.runtime.devices import cpu_has

_ZERO = 128
"""Inputs are unsigned bytes, and this one stands for 0."""


class Int8Products(TorchFunctionMode):
    """A context in which the linear layers with these weights multiply in integers, on a CPU.

    `run_typical_input` runs the layers once, which shows the size of each channel. The weights must
    not change afterwards. The layers themselves are left as they are, and a product that a gradient
    has to pass through stays in floating point. In parsing, the sums between the layers are taken
    so that they do not depend on the batch.
    """

    def __init__(self, weights: Iterable[Tensor], run_typical_input: Callable[[], object]) -> None:
        super().__init__()
        self._layers: dict[Tensor, _Int8Linear] = {}
        self._unseen = set(weights)
        with torch.no_grad(), torch.autocast("cpu", enabled=False), self:
            run_typical_input()
        self._unseen.clear()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Int8Products":
        return self  # oneDNN's layouts cannot be copied, and they never change.

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if func is nn.functional.linear and len(args) == 3:
            inputs, weights, bias = args
            if weights in self._unseen and weights not in self._layers:
                self._layers[weights] = _Int8Linear(weights, bias, inputs, _largest_weight())
            if weights in self._layers and not inputs.requires_grad:
                return self._layers[weights](inputs)
        if torch.is_inference_mode_enabled():
            return call_invariantly(func, *args, **kwargs or {})
        return func(*args, **kwargs or {})


class _Int8Linear:
    def __init__(self, weights: Tensor, bias: Tensor | None, typical: Tensor, largest: int) -> None:
        spreads, centres = torch.std_mean(typical.flatten(0, -2), 0, correction=0)
        # The root shares a channel's size between the input and the weights. The median keeps a
        # channel that the typical input left idle from being blown up.
        sizes = torch.maximum(spreads, spreads.median()).clamp(min=1e-6).sqrt()
        self.factors, self.shifts = 1 / sizes, -centres / sizes
        self.bias = nn.functional.linear(centres, weights, bias)
        weights = weights * sizes
        self.scales = _row_scales(weights, largest)[:, 0]
        self.zeros = torch.zeros_like(self.scales, dtype=torch.int64)
        integers = weights.div_(self.scales[:, None]).round_().to(torch.int8)
        self.packed = torch.ops.onednn.qlinear_prepack(integers, None)

    def __call__(self, inputs: Tensor) -> Tensor:
        rows = torch.addcmul(self.shifts, inputs.flatten(0, -2), self.factors)
        scales = _row_scales(rows, 127)
        # The half makes the conversion, which rounds down, round to the nearest.
        rows.mul_(1 / scales).add_(_ZERO + 0.5)
        integers = rows.to(torch.int16).to(torch.uint8)  # Torch's direct way is not vectorized.
        operands = integers, 1.0, _ZERO, self.packed, self.scales, self.zeros
        sums = torch.ops.onednn.qlinear_pointwise(
            *operands, None, 1.0, 0, torch.float32, "none", [], ""
        )
        return torch.addcmul(self.bias, sums, scales, out=sums).unflatten(0, inputs.shape[:-1])


def _row_scales(rows: Tensor, largest: int) -> Tensor:
    """[rows, 1] what one step of an integer is worth, if none is to be above `largest`."""
    peaks = torch.maximum(rows.amax(1, keepdim=True), -rows.amin(1, keepdim=True))
    return peaks.clamp_(min=1e-12) / largest


@cache
def _largest_weight() -> int:
    """The largest integer weight: 127, or 63 on a CPU without VNNI, where 127 would overflow.

    It is 0 if this torch has no such products. The kernel is tried, because flags do not tell.
    """
    ones = torch.ones(64, 64, device="cpu", dtype=torch.float32)
    try:
        for largest in 127, 63:
            if torch.allclose(_Int8Linear(ones, None, 0 * ones, largest)(ones), 64 * ones):
                return largest
    except (AttributeError, RuntimeError):
        pass
    return 0


def has_fast_int8(device: torch.device) -> bool:
    return device.type == "cpu" and cpu_has("avx2") and _largest_weight() > 0
