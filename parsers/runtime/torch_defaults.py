"""Running under torch's usual defaults, whatever the program has set, and with exact float32."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import torch

from parsers.runtime.forking import ProcessSetting

_FLOAT32 = ProcessSetting(torch.get_default_dtype, torch.set_default_dtype, torch.float32)


def _cudnn_settings() -> tuple[str, str, bool]:
    cudnn: Any = torch.backends.cudnn
    return (
        cudnn.rnn.fp32_precision,
        cudnn.conv.fp32_precision,
        torch.backends.cuda.cudnn_sdp_enabled(),
    )


def _set_cudnn(settings: tuple[str, str, bool]) -> None:
    cudnn: Any = torch.backends.cudnn
    cudnn.allow_tf32 = settings[0] == "tf32"  # Reading this older flag fails unless it agrees.
    cudnn.rnn.fp32_precision, cudnn.conv.fp32_precision, attends = settings
    torch.backends.cuda.enable_cudnn_sdp(attends)


_CUDNN = ProcessSetting(_cudnn_settings, _set_cudnn, ("ieee", "ieee", False))


@contextmanager
def usual_torch_defaults() -> Iterator[None]:
    """Inside this block, new tensors are float32 and on the CPU unless they say otherwise."""
    # Naming a device slows down every operation, so it is done only where it is needed.
    device = nullcontext() if torch.empty(0).is_cpu else torch.device("cpu")
    with _FLOAT32, device, cudnn_settings():
        yield


def cudnn_settings() -> AbstractContextManager[None]:
    """Keep cuDNN from rounding float32 to TF32, and from computing attention.

    It would plan its attention anew for each shape, and nearly every batch has a new one.
    """
    return _CUDNN if torch.backends.cuda.is_built() else nullcontext()
