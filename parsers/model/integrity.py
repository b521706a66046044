"""Noticing weights that are damaged, or that training has ruined."""

import zlib
from collections.abc import Mapping

import torch
from torch import Tensor, nn


def checksum(tensors: Mapping[str, Tensor]) -> str:
    """A CRC-32 of the names and bytes of contiguous tensors on the CPU. It copies nothing."""
    crc = 0
    for name in sorted(tensors):
        crc = zlib.crc32(name.encode(), crc)
        if tensors[name].numel():
            crc = zlib.crc32(tensors[name].reshape(-1).view(torch.uint8).numpy().data, crc)
    return f"{crc:08x}"


@torch.no_grad()
def broken_weights(module: nn.Module) -> list[str]:
    """The names of the parameters that hold NaN or infinity, and of the buffers that hold NaN."""
    flags = {name: ~each.sum().isfinite() for name, each in module.named_parameters()}
    for name, each in module.named_buffers():
        if each.is_floating_point():
            flags[name] = each.isnan().any()
    return [name for name, is_broken in flags.items() if is_broken]
