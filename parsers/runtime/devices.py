"""Choosing the device and the precision."""

import ctypes
import logging
import os
import platform
import warnings
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import torch

from parsers.runtime.out_of_memory import is_out_of_memory
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
_HALF_TYPES = {"bf16": torch.bfloat16, "fp16": torch.float16}

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
"""The numbers of glibc's options for `mallopt`."""


def best_device_type() -> str:
    """The type of device that "auto" stands for. Calling this does not initialize a GPU."""
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.backends.mps.is_available() else "cpu"


def choose_device(name: str | torch.device) -> torch.device:
    """The named device, with its index. For "auto", the GPU if there is one."""
    try:
        return torch.zeros(1, device=best_device_type() if name == "auto" else name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        if is_out_of_memory(error):
            raise
        raise TreeshiftError(
            f"the device {str(name)!r} is not available", "Try device=cpu or device=auto."
        ) from None


def choose_precision(asked: str, device: torch.device, training: bool = False) -> str:
    """fp32, bf16 or fp16: what was asked for, or fp32 if the device cannot compute in that."""
    if asked == "auto":
        return "bf16" if has_fast_bfloat16(device, training) else "fp32"
    # Accelerate scales no gradients on a CPU, and fp16 underflows without that.
    unscaled = asked == "fp16" and device.type == "cpu"
    if asked == "fp32" or (not unscaled and _computes_in(_HALF_TYPES[asked], device, training)):
        return asked
    log.warning(f"This {device.type} device cannot compute in {asked}, so fp32 is used instead.")
    return "fp32"


def has_fast_bfloat16(device: torch.device, training: bool = False) -> bool:
    """Whether the hardware multiplies in bfloat16. Emulating it is slower than float32."""
    if device.type == "cuda":
        with torch.cuda.device(device):  # The question is put to the current GPU.
            native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = device.type == "cpu" and _cpu_has_bfloat16()
    return native and _computes_in(torch.bfloat16, device, training)


def autocast(device: torch.device, bfloat16: bool) -> AbstractContextManager[Any]:
    """Switch bfloat16 on or off. Unlike `torch.autocast`, it costs nothing if it stays off."""
    if bfloat16 or torch.is_autocast_enabled(device.type):
        return torch.autocast(device.type, torch.bfloat16, enabled=bfloat16)
    return nullcontext()


def cpu_has(feature: str) -> bool:
    return bool(torch.cpu.get_capabilities().get(feature))


def _cpu_has_bfloat16() -> bool:
    return cpu_has("avx512_bf16")


@cache
def _computes_in(dtype: torch.dtype, device: torch.device, training: bool) -> bool:
    """Whether an LSTM and a linear layer really run in this type, whatever the flags say."""
    with torch.inference_mode(False), torch.set_grad_enabled(training), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Autocast warns of a type that it will not cast to.
        # Made on "meta" and then zeroed, so that no random number is drawn from the caller's seed.
        lstm = torch.nn.LSTM(8, 8, device="meta").to_empty(device=device)
        for weights in lstm.parameters():
            torch.nn.init.zeros_(weights)
        words = torch.zeros(2, 2, 8, device=device)
        try:
            with torch.autocast(device.type, dtype):
                result = torch.nn.functional.linear(lstm(words)[0], words[0])
            if training:
                result.sum().backward()
        except (RuntimeError, AssertionError) as error:
            if is_out_of_memory(error):
                raise
            return False
    return result.dtype == dtype


def keep_freed_memory() -> None:
    """Stop glibc from giving a freed tensor's pages back, only to fault them in again.

    That costs a tenth of a CPU training step. It affects the whole process, so only commands do it.
    """
    _set_malloc({_TRIM_THRESHOLD: 1 << 30, _MMAP_THRESHOLD: 1 << 27})


def keep_heap_small() -> None:
    """Make glibc use one heap for all threads, and keep large tables outside it.

    A cache that grows and is emptied, again and again, would otherwise leave holes in each heap.
    """
    _set_malloc({_TRIM_THRESHOLD: 1 << 26, _MMAP_THRESHOLD: 1 << 23, _ARENA_MAX: 1})


def _set_malloc(options: dict[int, int]) -> None:
    if platform.libc_ver()[0] == "glibc":
        for option, value in options.items():
            ctypes.CDLL(None).mallopt(option, value)


def size_kernel_cache(spare_memory: bool) -> None:
    """Choose how many kernels oneDNN keeps in training. Call this before its first product.

    It makes a kernel for each shape of a bfloat16 product, which takes longer than a small product
    does. Its default of 1,024 is too few for a shape to be found again in the next epoch. But the
    kernels' small blocks cut the heap into holes that no large tensor fits, so a run that is short
    of memory keeps only the kernels of about one update.
    """
    os.environ.setdefault("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "8192" if spare_memory else "64")


def return_freed_memory() -> None:
    """Give the system back the holes in glibc's heap.

    Batches of ever new shapes leave holes that no later tensor fits. Over a thousand updates of a
    base-size encoder, they would add two gigabytes.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
