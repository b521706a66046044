"""Logs and progress bars, on standard error."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

log = logging.getLogger(__name__)
_errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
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
    """Gives a function that takes the share that is done. Only a terminal shows the bar."""
    shown = _errors.is_terminal and logging.getLogger("parsers").isEnabledFor(logging.INFO)
    with Progress(console=_errors, transient=True, disable=not shown, refresh_per_second=2) as bar:
        task = bar.add_task(title, total=1)
        yield lambda done: bar.update(task, completed=done)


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
