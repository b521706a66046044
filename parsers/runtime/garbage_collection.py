"""Pausing Python's garbage collector."""

import gc

from parsers.runtime.forking import ProcessSetting

_PAUSED = ProcessSetting(gc.isenabled, lambda on: gc.enable() if on else gc.disable(), False)


def without_garbage_collection() -> ProcessSetting:
    """Pause the collector. Parsing makes many objects and few cycles, so its sweeps are wasted."""
    return _PAUSED
