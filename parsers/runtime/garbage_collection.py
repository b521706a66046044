"""Pausing Python's garbage collector."""

import gc
from contextlib import AbstractContextManager

from parsers.runtime.forking import ProcessSetting

_COLLECTING = ProcessSetting(gc.isenabled, lambda wanted: gc.enable() if wanted else gc.disable())


def without_garbage_collection() -> AbstractContextManager[None]:
    """Parsing makes many objects and hardly any cycles, and each sweep would visit them all."""
    return _COLLECTING.set_to(False)
