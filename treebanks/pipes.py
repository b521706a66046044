"""Input from a program that sends a little at a time, and waits for the answer."""

import select
from typing import Any

PAUSE_SECONDS = 0.02
"""A pipe that has been silent for this long has paused."""


def has_paused(stream: Any) -> bool:
    """Whether the stream is a pipe or a terminal that has nothing more for now."""
    try:
        return not select.select([stream], [], [], PAUSE_SECONDS)[0]
    except (OSError, ValueError):  # It is no file of the system's, or this is Windows.
        return False


def lines_before_pause(stream: Any) -> int | None:
    """How many lines can be read before a pipe must be waited for. None if it has not paused."""
    lines = stream.peek(1).count(b"\n")
    return lines if has_paused(stream) else None
