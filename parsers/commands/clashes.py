"""Refusing to write a result over a file that the command needs, before anything is written."""

import os
from contextlib import suppress
from typing import Any

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.reading import find_treebank_files

_INPUT_KEYS = ("input", "gold", "pred", "baseline", "train", "dev", "test", "root", "prm")
_REWRITING_COMMANDS = ("convert", "parse")


def refuse_clashes(command: str, config: Any) -> None:
    """`convert` and `parse` may rewrite their input, as long as every sentence comes out again."""
    inputs: set[str | None] = set()
    for holder in config, getattr(config, "data", None):
        for pattern in filter(None, (getattr(holder, key, None) for key in _INPUT_KEYS)):
            with suppress(TreeshiftError):  # The command itself will say what is missing.
                inputs.update(map(_real, find_treebank_files(pattern)))
    output, report = getattr(config, "output", None), getattr(config, "report", None)
    if report and _real(report) in {*inputs, _real(output or "-")} - {None}:
        raise TreeshiftError(
            "the report would replace this file", "Give report= another name.", Location(report)
        )
    rewrites = command in _REWRITING_COMMANDS and not config.data.skips
    if output and not rewrites and _real(output) in inputs - {None}:
        raise TreeshiftError(
            "the output would replace this input, and lose some of it",
            "Give output= another name.",
            Location(output),
        )


def _real(path: str) -> str | None:
    """`None` for a stream or a device, which nothing can replace."""
    real = os.path.realpath(os.path.expanduser(path))
    return None if path == "-" or (os.path.exists(real) and not os.path.isfile(real)) else real
