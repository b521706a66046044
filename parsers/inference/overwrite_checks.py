"""Refusing to write a result over a file that is needed, before anything is written."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from parsers.runtime.local_paths import listed_paths
from parsers.runtime.path_keys import Role
from parsers.runtime.records import (
    CARD,
    CONFIG,
    METRICS,
    REPORT,
    RUN,
    RUN_FILES,
    VOCABULARIES,
    WEIGHTS,
)
from parsers.runtime.schema import marked_values
from treebanks.errors import Location, TreeshiftError
from treebanks.files import is_stream
from treebanks.formats.reading import find_treebank_files
from treebanks.paths import TEXT_EXTENSIONS, find_files

_OF_A_MODEL = (CONFIG, VOCABULARIES, WEIGHTS, *RUN_FILES, CARD)


def refuse_clashes(config: Any, other_inputs: Iterable[str] = ()) -> None:
    """No output of the config may replace an input, another output, or a file of any model."""
    marked = [each for each in marked_values(config) if each[2]]
    files = {key: path for key, role, path in marked if role is Role.OUTPUT and _real(path)}
    folders = {key: path for key, role, path in marked if role is Role.OUTPUT_FOLDER}
    written: dict[str | None, str] = {}
    for key, folder in folders.items():
        written |= {_real(os.path.join(folder, name)): key for name in _OF_A_MODEL}
    own_reports = [_real(os.path.join(folder, REPORT)) for folder in folders.values()]
    for key, path in files.items():
        if _real(path) in own_reports:
            continue
        if _real(path) in (*written, *map(_real, folders.values())):
            raise _replacing(key, path, "another output")
        if _belongs_to_a_model(path):
            raise _replacing(key, path, "a file of a model")
        if os.path.isdir(os.path.expanduser(path)):
            raise TreeshiftError("this is a folder", f"Give a file as {key}=.", Location(path))
        written[_real(path)] = key
    # Listing a large folder is slow, and only a file that exists can be an input.
    for key in {key for path, key in written.items() if path and os.path.exists(path)}:
        for _, role, paths in (*marked, ("", Role.INPUT, list(other_inputs))):
            for file in _files_read(role, paths, key):
                if written.get(_real(file)) == key:
                    raise _replacing(key, file, "this input")


def _files_read(role: Role, paths: Any, output_key: str) -> Iterator[str]:
    """The files of an input that this output may not replace."""
    is_rewritten = role is Role.REWRITABLE and output_key == "output"
    if is_rewritten or role in (Role.OUTPUT, Role.OUTPUT_FOLDER):
        return
    # A table that was written into an input's folder, as Markdown or as text, may be written again.
    texts = TEXT_EXTENSIONS if output_key == "report" else ()
    for path in map(str, listed_paths(paths)):
        if role is Role.INPUT_FOLDER and os.path.isdir(folder := Path(path).expanduser()):
            yield from map(str, folder.iterdir())
        with suppress(TreeshiftError):  # Whatever reads them will say what is missing.
            # A model's folder is no treebank, though its metrics are JSON Lines.
            found = find_treebank_files(path)
            yield from (file for file in found if file == path or Path(file).name != METRICS)
        with suppress(TreeshiftError):
            yield from find_files(path, (*texts, ".yaml"))


def _belongs_to_a_model(path: str) -> bool:
    """Any model's files are protected, since a model given from Python has no known folder."""
    file = Path(path).expanduser()
    return file.exists() and any(
        each.name in _OF_A_MODEL and any((each.parent / n).exists() for n in (VOCABULARIES, RUN))
        for each in (file, file.resolve())
    )


def _replacing(key: str, path: str, what: str) -> TreeshiftError:
    return TreeshiftError(
        f"the {key} would replace {what}", f"Give {key}= another name.", Location(path)
    )


def _real(path: str) -> str | None:
    """The path with its links resolved, or `None` for a stream, which nothing can replace."""
    path = os.path.expanduser(path)
    return None if is_stream(path) else os.path.realpath(path)
