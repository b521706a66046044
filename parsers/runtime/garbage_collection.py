"""Pausing Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from parsers.runtime.forking import ProcessSetting

_COLLECTING = ProcessSetting(gc.isenabled, lambda wanted: gc.enable() if wanted else gc.disable())


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause the collector. Parsing makes many objects and few cycles, so its sweeps are wasted."""
    with _COLLECTING.set_to(False):
        yield
