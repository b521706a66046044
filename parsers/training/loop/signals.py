"""Signals wait until the training loop has written a checkpoint, and are obeyed then.

In a job of submitit, SIGTERM does not mean "stop". Slurm sends it ahead of a preemption, and
submitit ignores it. The job is requeued by submitit's handler of a warning signal, which exits.
"""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

log = logging.getLogger(__name__)


class Signals:
    def __init__(self) -> None:
        self.handlers: dict[int, Any] = {}
        """The program's own handlers of the signals that are being deferred."""
        self.warning = _submitit_warning()
        self.waiting: list[int] = []

    def note(self, number: int, frame: object) -> None:
        if number == signal.SIGINT and number in self.waiting:
            raise KeyboardInterrupt
        self.waiting.append(number)

    def take(self) -> int:
        """The signal that has waited longest, or 0."""
        return self.waiting.pop(0) if self.waiting else 0

    def obey(self, number: int) -> None:
        """Let the program's own handler run. Then stop, unless that is for submitit to decide."""
        stops = not self.warning or number == signal.SIGINT
        if stops:
            log.warning("Stopped. To go on, repeat the command with resume=true and no overwrite=.")
        if callable(handler := self.handlers.get(number)):
            handler(number, None)
        if stops:
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)


def _submitit_warning() -> int | None:
    if "SUBMITIT_FOLDER" not in os.environ:
        return None
    number = getattr(signal, "SIG" + os.environ.get("SUBMITIT_PREEMPT_SIGNAL", "USR2"), None)
    # A process that a job starts has the job's variables, but not its handlers.
    return number if number and callable(signal.getsignal(number)) else None


@contextmanager
def deferred_signals() -> Iterator[Signals]:
    """Collect SIGINT, SIGTERM and submitit's warning. A second Ctrl-C stops at once."""
    signals = Signals()
    # Only the main thread may set handlers, and one that was set from C cannot be put back.
    if threading.current_thread() is threading.main_thread():
        for number in {signal.SIGINT, signal.SIGTERM, signals.warning or signal.SIGTERM}:
            if signal.getsignal(number) is not None:
                signals.handlers[number] = signal.signal(number, signals.note)
    try:
        yield signals
    finally:
        for number, handler in signals.handlers.items():
            signal.signal(number, handler)
    while late := signals.take():
        signals.obey(late)
