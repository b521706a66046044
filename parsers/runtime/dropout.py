"""Dropout that is cheap on a CPU."""

import torch
from torch import Tensor, nn


class Dropout(nn.Dropout):
    """Draws one random byte for each element, where torch's CPU kernel draws a double.

    The rate is therefore rounded to a multiple of 1/256.
    """

    def forward(self, input: Tensor) -> Tensor:
        if not self.training:
            return input
        threshold = min(round(self.p * 256), 255)
        if not threshold or input.device.type != "cpu":
            return super().forward(input)
        bits = torch.empty(input.numel() // 8 + 1, dtype=torch.int64).random_(-(2**63), None)
        keep = bits.view(torch.uint8)[: input.numel()].view(input.shape) >= threshold
        return input * (keep.to(input.dtype) * (256 / (256 - threshold)))
