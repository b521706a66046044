"""The files that `parse` and `convert` read, and whether the output is one of them."""

import logging
import os
import sys
from collections.abc import Collection
from contextlib import suppress

from parsers.inference.reading import Reading
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.catalogue import LINES, RAW
from treebanks.formats.rewriting import Replaced, check_rewrite, refusal
from treebanks.paths import STANDARD_STREAM, Paths, display_name, files_below, find_files, listed

log = logging.getLogger(__name__)


def input_files(paths: Paths, extensions: Collection[str], output: str | None) -> list[str]:
    """The files to read, without any that the shell has opened to take this command's output.

    An `output` among several files of a folder or a glob is refused. It could be an earlier result,
    which must not be read, or data, which must not be replaced.
    """
    named = [os.path.expanduser(path) for path in listed(paths)]
    found = find_files(paths, extensions, _takes_our_output)
    files = [file for file in found if not _takes_our_output(file)]
    if not files:
        raise TreeshiftError(
            "the output is redirected to this input", "Write another file.", Location(found[0])
        )
    if len(files) > 1 and (replaced := replaced_file(files, output)) and replaced not in named:
        raise TreeshiftError(
            f"the output is among the files of {display_name(paths)}, and would replace one",
            "Give output= another name, outside the input. If this is an old result, delete it.",
            Location(replaced),
        )
    for folder in filter(os.path.isdir, named):
        if others := sorted(set(files_below(folder)) - set(found)):
            more = f" and {len(others) - 3:,} more" if len(others) > 3 else ""
            log.info(f"Not reading {', '.join(others[:3])}{more}.")
    return files


def check_in_place(
    reading: Reading, file: str, output_format: str | None, replaced: Replaced | None = None
) -> None:
    """Refuse to write the output over this input, unless all that it holds comes out again."""
    if reading.format in (RAW, LINES):
        raise refusal("its text", Location(file))
    if reading.data.skips:
        raise refusal("any sentence that is skipped", Location(file))
    check_rewrite(file, reading.format, reading.encoding, output_format, replaced)


def replaced_file(files: list[str], output: str | None) -> str | None:
    """Which of the files the output would replace. Nothing replaces a pipe or a device."""
    target = os.path.expanduser(output or STANDARD_STREAM)
    if target == STANDARD_STREAM or not os.path.isfile(target):
        return None
    existing = filter(os.path.isfile, files)
    return next((each for each in existing if os.path.samefile(each, target)), None)


def _takes_our_output(file: str) -> bool:
    """Whether the shell has redirected standard output or standard error to this file."""
    for stream in (sys.stdout, sys.stderr) if os.path.isfile(file) else ():
        with suppress(OSError, ValueError, AttributeError):  # A notebook's stream is no file.
            if os.path.samestat(os.stat(file), os.fstat(stream.fileno())):
                return True
    return False
