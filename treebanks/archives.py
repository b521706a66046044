"""Zip archives, which are read like folders."""

import shutil
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from typing import Any

from treebanks.errors import Location, TreeshiftError
from treebanks.paths import is_hidden, with_extensions

ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
# zipfile unpacks a block of any other method whole, however large it turns out.
_STREAMED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def zipped_files(raw: Any, name: str, extensions: Collection[str]) -> Iterator[tuple[str, Any]]:
    """The name and the bytes of an archive's only file, or of each with one of `extensions`."""
    with ExitStack() as stack:
        if not raw.seekable():  # An archive's index is at its end.
            shutil.copyfileobj(raw, copy := stack.enter_context(tempfile.TemporaryFile()))
            raw = copy
        archive = stack.enter_context(zipfile.ZipFile(raw))
        for member in _members(archive, name, extensions):
            with archive.open(member) as stream:
                yield f"{name}/{member}", stream


def _members(archive: zipfile.ZipFile, name: str, extensions: Collection[str]) -> list[str]:
    names = [each for each in archive.namelist() if not each.endswith("/") and not is_hidden(each)]
    chosen = names if len(names) == 1 else with_extensions(names, extensions)
    if not chosen:
        raise TreeshiftError(
            f"the archive holds {len(names)} files, and none is clearly the one to read",
            "Unpack it, and name the file.",
            Location(name),
        )
    if any(archive.getinfo(each).compress_type not in _STREAMED_METHODS for each in chosen):
        raise TreeshiftError(
            "the archive is not compressed by deflate", "Unpack it first.", Location(name)
        )
    return chosen
