"""The devices and processes of a run, through Accelerate, and the signals that stop it."""

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from accelerate import Accelerator, DistributedDataParallelKwargs
from accelerate.state import AcceleratorState

from parsers.devices import choose_device, has_fast_bfloat16


def start_accelerator(device_name: str, precision: str) -> Accelerator:
    device = choose_device(device_name)
    if precision == "auto":
        precision = "bf16" if has_fast_bfloat16(device) else "fp32"
    if not torch.distributed.is_initialized():
        # Accelerate's settings are global, and a sweep trains many times in one process.
        AcceleratorState._reset_state(reset_partial_state=True)
    if device.index and "LOCAL_RANK" not in os.environ:
        os.environ["ACCELERATE_TORCH_DEVICE"] = str(device)
    return Accelerator(
        cpu=device.type == "cpu",
        mixed_precision="no" if precision == "fp32" else precision,
        # A batch may use no label, no pointer or no rival.
        kwargs_handlers=[
            DistributedDataParallelKwargs(find_unused_parameters=True, broadcast_buffers=False)
        ],
    )


def in_turns(
    accelerator: Accelerator, jobs: Sequence[Any], work: Callable[[Any], Iterable[Any]]
) -> Iterator[Any]:
    """Share out the jobs. The main process gets all results, in order, and the others none."""
    processes, rank = accelerator.num_processes, accelerator.process_index
    for start in range(0, len(jobs), processes):
        ours = [result for job in jobs[start + rank : start + rank + 1] for result in work(job)]
        shares: Any = [None] * processes if accelerator.is_main_process else None
        torch.distributed.gather_object(ours, shares)
        for share in shares or ():
            yield from share


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collect SIGINT and SIGTERM, so that the loop can stop between two updates.

    A second Ctrl-C stops at once.
    """
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)

    numbers = [signal.SIGINT, signal.SIGTERM] * (
        threading.current_thread() is threading.main_thread()
    )
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
