"""When `parse` and `convert` may write over their input."""

import os
from typing import Any

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.reading import find_treebank_files
from treebanks.formats.rewriting import check_rewrite
from treebanks.formats.writing import output_format
from treebanks.paths import find_files


def rewritable_input(config: Any, trees: bool) -> list[str]:
    """The files of `input=`. The output may replace one, if all that it holds comes out again."""
    files = find_treebank_files(config.input)
    if replaced := _replaced(config.output, files, config.data.skips):
        format = output_format(config.output, config.output_format)
        check_rewrite(replaced, config.format, config.encoding, format, trees)
    return files


def raw_input(config: Any) -> list[str]:
    _replaced(config.output, files := find_files(config.input, [".txt"]), loses=True)
    return files


def _replaced(output: str | None, files: list[str], loses: bool) -> str | None:
    real = os.path.realpath(os.path.expanduser(output or ""))
    found = next((f for f in files if os.path.isfile(real) and os.path.realpath(f) == real), None)
    if found and loses:
        raise TreeshiftError(
            "the output would replace this input", "Give output= another name.", Location(found)
        )
    return found
