"""Pausing Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from parsers.runtime.forking import ProcessSetting

_COLLECTING = ProcessSetting(gc.isenabled, lambda wanted: gc.enable() if wanted else gc.disable())


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Parsing makes many objects and hardly any cycles, and each sweep would visit them all."""
    with _COLLECTING.set_to(False):
        yield
