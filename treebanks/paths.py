"""From the paths that a user gives to the files that they stand for."""

import glob
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path, PurePath

from treebanks.errors import Location, TreeshiftError

Paths = str | Path | Iterable[str | Path]
Ignored = Callable[[str], bool] | None
STANDARD_STREAM = "-"
COMPRESSED = (".gz", ".xz", ".bz2", ".zip")
TEXT_EXTENSIONS = (".txt", ".text", ".md", ".markdown", ".rst", ".html", ".htm", "")
"""The files of a folder that are read as running text."""
_PAPERWORK = {"stats.xml", "readme.txt", "license.txt", "licence.txt", "changelog.txt"}


def uncompressed_name(path: str | Path) -> str:
    stem, suffix = os.path.splitext(path)
    return stem if suffix.lower() in COMPRESSED else str(path)


def extension(path: str | Path) -> str:
    """The lower-case extension, looking past that of a compressed file."""
    return Path(uncompressed_name(path)).suffix.lower()


def display_name(paths: Paths) -> str:
    names = map(str, listed(paths))
    return ", ".join("standard input" if name == STANDARD_STREAM else name for name in names)


def find_files(paths: Paths, extensions: Collection[str], ignored: Ignored = None) -> list[str]:
    """The files that a file name, a folder, a glob or a list of them stands for, in order.

    A folder is read as if it lacked the files for which `ignored` is true.
    """
    if not (patterns := listed(paths)):
        raise TreeshiftError("the list of paths is empty", "Name a file.")
    return [file for pattern in patterns for file in _matching(pattern, extensions, ignored)]


def files_below(folder: str | Path) -> list[str]:
    """The files in a folder and its subfolders, in order, without any that is hidden."""
    found = (path for path in Path(folder).rglob("*") if path.is_file())
    return sorted(str(path) for path in found if not is_hidden(path.relative_to(folder)))


def with_extensions(names: Iterable[str], extensions: Collection[str]) -> list[str]:
    """The files of a folder or an archive that are to be read, in order.

    A treebank is distributed with a licence, statistics, and the text of `x.conllu` as `x.txt`.
    Those files are left out. So is JSON Lines beside other files, where it is often a log or notes.
    """
    found = sorted(name for name in names if extension(name) in extensions)
    content = [name for name in found if os.path.basename(name).lower() not in _PAPERWORK]
    content = [name for name in content if extension(name) != ".jsonl"] or content
    treebanks = {_stem(name) for name in content if extension(name) not in TEXT_EXTENSIONS}
    if not treebanks:
        return [name for name in found if extension(name) != ".jsonl"]
    return [name for name in content if extension(name) != ".txt" or _stem(name) not in treebanks]


def is_hidden(name: str | PurePath) -> bool:
    """Whether the name of the file, or of any folder in this relative path, starts with a dot."""
    return any(part.startswith(".") and part != ".." for part in PurePath(name).parts)


def short_names(files: Sequence[str], given: Paths) -> list[str]:
    """Names that tell the files apart, but do not say where they are kept.

    If one folder was `given`, each is the path inside it. Otherwise each is the file's own name,
    with only as many of its folders as it takes to make all the names distinct.
    """
    folder, *others = map(os.path.expanduser, listed(given))
    if os.path.isdir(folder) and not others:
        return [Path(file).relative_to(folder).as_posix() for file in files]
    paths, depth = [Path(os.path.abspath(file)).parts for file in files], 1
    while len({path[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    return ["/".join(path[1:][-depth:]) for path in paths]


def _stem(name: str) -> str:
    return os.path.splitext(uncompressed_name(name))[0]


def listed(paths: Paths) -> list[str | Path]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def _matching(pattern: str | Path, extensions: Collection[str], ignored: Ignored) -> list[str]:
    name = os.path.expanduser(pattern)
    # A name that exists is never a glob, whatever characters it has.
    if name == STANDARD_STREAM or (os.path.exists(name) and not os.path.isdir(name)):
        return [name]
    matches = [name] if os.path.isdir(name) else sorted(glob.glob(name, recursive=True))
    if not matches:
        raise TreeshiftError("no such file or folder", "Check the path.", Location(name))
    files: list[str] = []
    for match in matches:
        if os.path.isdir(match):
            below = (file for file in files_below(match) if not (ignored and ignored(file)))
            files += with_extensions(below, extensions)
        else:
            files.append(match)
    if not files:
        raise TreeshiftError(
            "the folder holds no file to read",
            f"Use one of the extensions {', '.join(filter(None, extensions))}, or name the files "
            "with a glob.",
            Location(name),
        )
    return list(dict.fromkeys(files))
