"""A run's device, precision and processes, through Accelerate.

Under a launcher such as torchrun, every process must make each of these calls.
"""

import atexit
import gc
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from functools import cache
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

import torch
from accelerate import Accelerator, DistributedDataParallelKwargs, InitProcessGroupKwargs
from accelerate.state import AcceleratorState, GradientState, PartialState
from accelerate.utils import broadcast, gather_object, parse_flag_from_env
from torch import nn

from parsers.runtime.devices import best_device_type, choose_device, choose_precision
from parsers.runtime.torch_defaults import cudnn_settings
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
Item = TypeVar("Item")
Result = TypeVar("Result")
_OVERRULED = {
    "ACCELERATE_GRADIENT_ACCUMULATION_STEPS": "Use trainer.accumulate=.",
    **dict.fromkeys(
        ("ACCELERATE_USE_DEEPSPEED", "ACCELERATE_USE_FSDP", "ACCELERATE_USE_MEGATRON_LM"),
        "Each process holds the whole model.",
    ),
}
"""Variables by which Accelerate would change the updates behind the trainer's back."""
_LONGEST_WAIT = timedelta(days=1)
"""How long a process waits for another. The main process alone trains the segmenter and
calibrates, which may take longer than the ten minutes that NCCL allows by default."""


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
    if torch.distributed.is_available():
        # Imported any later, this module would keep the group for ever as a default argument.
        import_module("torch.distributed.nn.functional")

    @atexit.register
    def leave() -> None:
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            gc.collect()  # The threads end only once no trained module refers to the group.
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


def ordered_map(
    accelerator: Accelerator, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Like `map`, but the processes take turns at the items. Each gets every result, in order.

    All processes must give the same items, and must read the results to their end.
    """
    processes = accelerator.num_processes
    if processes == 1:
        yield from map(function, items)
        return
    ours = map(function, islice(items, accelerator.process_index, None, processes))
    while results := gather_object(list(islice(ours, 1))):
        yield from results


def largest(accelerator: Accelerator, *values: float) -> list[float]:
    """The largest of each value over all processes."""
    if accelerator.num_processes == 1:
        return list(values)
    ours = torch.tensor([values], dtype=torch.float32, device=accelerator.device)
    return accelerator.gather(ours).amax(0).tolist()


def from_main_process(value: Any) -> Any:
    return gather_object([value])[0]


@torch.no_grad()
def share_weights(accelerator: Accelerator, module: nn.Module) -> None:
    """Give every process the weights that the main one has."""
    if accelerator.num_processes > 1:
        for weights in module.to(accelerator.device).parameters():
            weights.copy_(broadcast(weights.detach()))
