"""Running under torch's usual defaults, in a program that has set others."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import torch

from parsers.runtime.forking import ProcessSetting

_DEFAULT_DTYPE = ProcessSetting(torch.get_default_dtype, torch.set_default_dtype)


@contextmanager
def usual_torch_defaults() -> Iterator[None]:
    """A tensor that names no type and no device is float32, and on the CPU."""
    # Naming a device slows down every operation, so it is done only where it is needed.
    device = nullcontext() if torch.empty(0).is_cpu else torch.device("cpu")
    with _DEFAULT_DTYPE.set_to(torch.float32), device:
        yield
