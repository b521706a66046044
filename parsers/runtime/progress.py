"""Logs and progress bars, on standard error."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

log = logging.getLogger(__name__)
_errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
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
    """Gives a function that takes the share that is done.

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


class _Activity:
    def __init__(self, title: str) -> None:
        self._title, self._started = title, time.monotonic()
        self._first: tuple[float, float] | None = None
        """The time and the share of the first report. A resumed run does not start from 0."""
        self._done = 0.0

    def report(self, done: float) -> None:
        self._done, self._first = done, self._first or (time.monotonic(), done)

    def __str__(self) -> str:
        now = time.monotonic()
        line = f"{time.strftime('%H:%M:%S')}  {self._title}: "
        elapsed = timedelta(seconds=round(now - self._started))
        if not self._first or self._done <= self._first[1]:
            return f"{line}{elapsed} so far"
        since, done_then = self._first
        left = (now - since) * max(1 - self._done, 0) / (self._done - done_then)
        return f"{line}{self._done:.0%} done in {elapsed}, {timedelta(seconds=round(left))} left"


_activities: list[_Activity] = []


@contextmanager
def heartbeat(title: str) -> Iterator[Callable[[float], None]]:
    """Where there is no terminal, log the time and the progress twice a minute.

    A thread does it, so that a single long step is not silent. Of nested calls, the innermost is
    reported. Gives a function that takes the share that is done, if that is known.
    """
    activity, over = _Activity(title), threading.Event()

    def beat() -> None:
        while not over.wait(HEARTBEAT_SECONDS):
            for innermost in _activities[-1:]:
                log.info(str(innermost))

    _activities.append(activity)
    if len(_activities) == 1 and not _errors.is_terminal:
        threading.Thread(target=beat, daemon=True).start()
    try:
        yield activity.report
    finally:
        over.set()
        _activities.remove(activity)


@contextmanager
def waiting(title: str) -> Iterator[None]:
    """Say what is being done, with a spinner on a terminal, even if no logging has been set up."""
    with visible_logs():
        log.info(f"{title}...")
        shown = _errors.is_terminal and log.isEnabledFor(logging.INFO)
        console = Console(stderr=True, quiet=not shown)  # One console has only one live display.
        columns = SpinnerColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, disable=not shown) as spinner:
            spinner.add_task(title, total=None)
            yield


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if 0 < abs(value) < 0.1 else f"{value:.2f}"
    return f"{value:,}" if type(value) is int else str(value)
