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
