"""Logs and progress bars, on standard error."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.progress import Progress, Task

log = logging.getLogger(__name__)
_errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
_activities = Progress(disable=True, speed_estimate_period=float("inf"))
"""What is going on, innermost last. It is never drawn, and only estimates the time left."""
HEARTBEAT_SECONDS = 30.0
_PACKAGES = ("treebanks", "systems", "oracles", "grammars", "parsers")


class _Handler(logging.Handler):
    """Prints through the console that draws the progress bar, so that the two don't collide."""

    def emit(self, record: logging.LogRecord) -> None:
        _errors.print(record.getMessage())


def start_logging(level: int = logging.INFO) -> None:
    for name in _PACKAGES:
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [_Handler()], False
        logger.setLevel(level)


@contextmanager
def without_notices() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def visible_logs() -> Iterator[None]:
    """Show our logs for a while, unless the program has set up logging in its own way."""
    loggers = [each for each in map(logging.getLogger, _PACKAGES) if not each.hasHandlers()]
    levels, handler = [each.level for each in loggers], _Handler()
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logger.level or logging.INFO)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.removeHandler(handler)
            logger.setLevel(level)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Show the progress of some work. Yields a function to call with the share that is done.

    A terminal shows a bar. Anywhere else, `heartbeat` logs the progress.
    """
    shown = _errors.is_terminal and logging.getLogger("parsers").isEnabledFor(logging.INFO)
    bar = Progress(console=_errors, transient=True, disable=not shown, refresh_per_second=2)
    with bar, heartbeat(title) as report:
        task = bar.add_task(title, total=1)

        def show(done: float) -> None:
            bar.update(task, completed=done)
            report(done)

        yield show


@contextmanager
def heartbeat(title: str) -> Iterator[Callable[[float], None]]:
    """Where there is no terminal, log the time and the progress twice a minute.

    A thread does it, so that a single long step is not silent. Of nested calls, the innermost is
    reported. Yields a function to call with the share that is done, if that is known.
    """
    task, over = _activities.add_task(title, total=1), threading.Event()

    def beat() -> None:
        while not over.wait(HEARTBEAT_SECONDS):
            for innermost in _activities.tasks[-1:]:
                log.info(f"{time.strftime('%H:%M:%S')}  {_status(innermost)}")

    if len(_activities.tasks) == 1 and not _errors.is_terminal:
        threading.Thread(target=beat, daemon=True).start()
    try:
        yield lambda done: _activities.update(task, completed=done)
    finally:
        over.set()
        _activities.remove_task(task)


def _status(task: Task) -> str:
    elapsed = timedelta(seconds=round(task.elapsed or 0))
    if task.time_remaining is None:
        return f"{task.description}: {elapsed} so far"
    left = timedelta(seconds=task.time_remaining)
    return f"{task.description}: {task.percentage:.0f}% done in {elapsed}, {left} left"


@contextmanager
def waiting(title: str) -> Iterator[None]:
    """Say what is being done, with a spinner on a terminal, even if no logging has been set up."""
    with visible_logs():
        log.info(f"{title}...")
        shown = _errors.is_terminal and log.isEnabledFor(logging.INFO)
        # A console has only one live display, and that of `_errors` may be a progress bar.
        with Console(stderr=True).status("") if shown else nullcontext():
            yield


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if 0 < abs(value) < 0.1 else f"{value:.2f}"
    return f"{value:,}" if type(value) is int else str(value)
