"""Replacing several files of a folder at once, so that a killed process never leaves a mixture.

The new files are written to a folder of their own. Renaming that folder to `.incoming` commits
them. They are then moved into place one by one, and until that is done, `current` finds them.
"""

import filecmp
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from treebanks.errors import Location, TreeshiftError

INCOMING = ".incoming"


def current(folder: Path, name: str) -> Path:
    """Where the latest committed version of a file is."""
    incoming = folder / INCOMING / name
    return incoming if incoming.exists() else folder / name


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """Yield an empty folder to write to. Its files move into `folder` if the block succeeds."""
    staged = folder / f".{uuid.uuid4().hex[:8]}.tmp"
    with writing_to(folder):
        try:
            staged.mkdir(parents=True)
            yield staged
            finish_commit(folder)
            changed = [each for each in staged.iterdir() if not _same(each, folder / each.name)]
            if len(changed) == 1:  # Then another process can read the folder at any moment.
                flush_to_disk(changed[0])
                changed[0].replace(folder / changed[0].name)
            elif changed:
                commit(staged, folder)
        finally:
            shutil.rmtree(staged, ignore_errors=True)


def _same(new: Path, old: Path) -> bool:
    return old.is_file() and filecmp.cmp(new, old, shallow=False)


def commit(staged: Path, folder: Path) -> None:
    """Move everything in the subfolder `staged` into `folder`."""
    for path in filter(Path.is_file, staged.iterdir()):
        flush_to_disk(path)
    staged.replace(folder / INCOMING)
    finish_commit(folder)


def finish_commit(folder: Path) -> None:
    """Move committed files into place. The old ones all go first, so the two never mix."""
    incoming = folder / INCOMING
    if not incoming.is_dir():
        return
    names = sorted(each.name for each in incoming.iterdir())
    for name in names:
        remove(folder / name)
    for name in names:
        (incoming / name).replace(folder / name)
    incoming.rmdir()


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    """Without this, a power cut can leave a renamed file with none of its contents."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failed write, as to a full disk, into a message."""
    try:
        yield
    except OSError as error:
        raise TreeshiftError(
            f"cannot write here ({error.strerror or error})", where=Location(str(path))
        ) from None
