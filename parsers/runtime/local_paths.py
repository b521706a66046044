"""Keeping this machine's folders out of what is saved, since models and runs get shared.

An absolute path is saved as `<folder 3fa2c1>/train.conllu`. The digest of the folder's name tells
two files of the same name apart, and shows whether a folder that is offered later is the same one.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from parsers.runtime.path_keys import role_of


def hidden(value: Any) -> Any:
    """A path, or a list or dictionary of paths, as it is saved. Any other value stays as it is."""
    if isinstance(value, dict):
        return {name: hidden(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(hidden, value))
    if not (isinstance(value, str) and os.path.isabs(value)):
        return value
    path = Path(value)
    return f"<folder {hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:6]}>/{path.name}"


def is_hidden(value: Any) -> bool:
    return any(str(path).startswith("<folder ") for path in listed_paths(value))


def listed_paths(value: Any) -> list[Any]:
    """The paths of a key, which may have one, a list, or a dictionary of either by treebank."""
    if isinstance(value, dict):
        return [path for each in value.values() for path in listed_paths(each)]
    return value if isinstance(value, list) else [value]


def found(value: Any, folders: Iterable[Path]) -> Any:
    """The inverse of `hidden`, for a path in one of these folders."""
    if isinstance(value, dict):
        return {name: found(each, folders) for name, each in value.items()}
    if isinstance(value, list):
        return [found(each, folders) for each in value]
    paths = (str(folder / str(value).rpartition("/")[2]) for folder in folders)
    return next((path for path in paths if hidden(path) == value), value)


def folders_around(*paths: str | Path) -> list[Path]:
    """These folders, the current one, and all the folders above them."""
    absolute = [Path(path).expanduser().absolute() for path in (*paths, ".")]
    return [folder for path in absolute for folder in (path, *path.parents)]


def with_paths(
    change: Callable[[Any], Any],
    config: Mapping[str, Any],
    keys: Mapping[str, Any],
    prefix: str = "",
) -> dict[str, Any]:
    """A copy of a nested config, with `change` applied to the keys that `keys` marks as paths."""
    changed = {}
    for name, value in config.items():
        if role_of(keys.get(prefix + name)):
            changed[name] = change(value)
        elif isinstance(value, dict):
            changed[name] = with_paths(change, value, keys, f"{prefix}{name}.")
        else:
            changed[name] = value
    return changed
