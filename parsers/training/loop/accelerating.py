"""Setting up Accelerate for a run: its device, its precision and its processes."""

import atexit
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from functools import cache

import torch
from accelerate import Accelerator, DistributedDataParallelKwargs, InitProcessGroupKwargs
from accelerate.state import AcceleratorState, GradientState, PartialState
from accelerate.utils import parse_flag_from_env

from parsers.runtime.devices import best_device_type, choose_device, choose_precision
from parsers.runtime.torch_defaults import cudnn_settings
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
_OVERRULED = {
    "ACCELERATE_GRADIENT_ACCUMULATION_STEPS": "Use trainer.accumulate=.",
    **dict.fromkeys(
        ("ACCELERATE_USE_DEEPSPEED", "ACCELERATE_USE_FSDP", "ACCELERATE_USE_MEGATRON_LM"),
        "Each process holds the whole model.",
    ),
}
"""Variables by which Accelerate would change the updates behind the trainer's back."""
_LONGEST_WAIT = timedelta(days=1)
"""For another process. The first one alone trains the segmenter and calibrates, which may take
longer than NCCL's ten minutes."""


@contextmanager
def accelerating(device_name: str, precision: str) -> Iterator[Accelerator]:
    """An accelerator on this process's device. The caller's own settings come back afterwards."""
    device = choose_device(own_device_name(device_name))
    # Collectives and queries about "the GPU" use the current one, which starts as GPU 0.
    current = torch.cuda.device(device) if device.type == "cuda" else nullcontext()
    with current, cudnn_settings(), _own_globals():
        precision = choose_precision(precision, device, training=True)
        _drop_overruled_variables()
        # Accelerate takes a device in no other way, and would otherwise choose its own.
        os.environ["ACCELERATE_TORCH_DEVICE"] = str(device)
        os.environ["ACCELERATE_USE_CPU"] = str(device.type == "cpu")
        _leave_the_group_at_exit()
        yield Accelerator(
            cpu=device.type == "cpu",
            mixed_precision="no" if precision == "fp32" else precision,
            kwargs_handlers=[
                # A batch may use no label, no pointer or no rival.
                DistributedDataParallelKwargs(find_unused_parameters=True, broadcast_buffers=False),
                InitProcessGroupKwargs(timeout=_LONGEST_WAIT),
            ],
        )


@cache
def _leave_the_group_at_exit() -> None:
    """A group's threads that outlive the interpreter can abort a process whose work is done."""

    @atexit.register
    def leave() -> None:
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            torch.distributed.destroy_process_group()


def _drop_overruled_variables() -> None:
    for name, advice in _OVERRULED.items():
        value = os.environ.pop(name, "false")
        if value.lower() != ("1" if name.endswith("STEPS") else "0") and value.lower() != "false":
            log.warning(f"Ignoring {name}={value} in the environment. {advice}")


def own_device_name(name: str) -> str:
    """What `device=` means for this process, worked out before any GPU is touched."""
    several = int(os.environ.get("WORLD_SIZE", 1)) > 1
    if name == "auto" and parse_flag_from_env("ACCELERATE_USE_CPU"):
        return "cpu"
    if name == "auto":
        best = "cpu" if several and best_device_type() == "mps" else best_device_type()
        name = os.environ.get("ACCELERATE_TORCH_DEVICE", best)
    kind = name.partition(":")[0]
    if several and kind == "mps":
        raise TreeshiftError("MPS cannot be shared among processes", "Use one, or device=cpu.")
    if kind != "cuda" or "LOCAL_RANK" not in os.environ:
        return name
    own = f"cuda:{os.environ['LOCAL_RANK']}"
    if name not in (kind, own):
        raise TreeshiftError(
            f"under a launcher each process has its own GPU, so not all can use {name}",
            "Give device=cuda, and choose the GPUs with CUDA_VISIBLE_DEVICES.",
        )
    return own


@contextmanager
def _own_globals() -> Iterator[None]:
    """Accelerate keeps its settings in the environment and in its classes, for a whole process."""
    shared = [cls._shared_state for cls in (PartialState, AcceleratorState, GradientState)]
    saved, environment = [dict(state) for state in shared], dict(os.environ)
    for state in shared:
        state.clear()
    try:
        yield
    finally:
        for state, before in zip(shared, saved, strict=True):
            state.clear()
            state.update(before)
        for key in os.environ.keys() - environment.keys():
            del os.environ[key]
        os.environ.update(environment)
