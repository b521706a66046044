"""Where a run's trees come from: a named release, the user's own files, or both.

A run may have several treebanks. Each is read only when its turn comes, so that its strings can be
shared before the next one is read.
"""

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parsers.inference.reading import Reading
from parsers.runtime.options import require, require_one_of
from treebanks import splits as standard
from treebanks.errors import TreeshiftError
from treebanks.formats.hub import load_ud
from treebanks.metrics.macro import MACRO, RAW
from treebanks.splits import SPLITS

if TYPE_CHECKING:
    from parsers.training.data.splits import DataSettings

log = logging.getLogger(__name__)
Loader = Callable[[], dict[str, list[Any]]]
"""Reads the trees of each split of one treebank."""
_RESERVED = (MACRO, RAW.removesuffix("/"), *SPLITS, "validation")


def names_treebanks(data: Any) -> bool:
    """Whether the data of a split is a dictionary from the names of treebanks to their trees."""
    return isinstance(data, Mapping) and "tokens" not in data  # That is a row of a dataset.


def listed_sources(data: Any) -> list[Any]:
    """The paths, trees or streams that the data of a split lists, over all its treebanks."""
    treebanks = data.values() if names_treebanks(data) else [data]
    return [s for each in treebanks for s in (each if isinstance(each, list | tuple) else [each])]


def released_treebanks(reading: Reading, settings: "DataSettings") -> dict[str, Loader]:
    """The treebanks that `data=`, `data.root` and `data.treebank` choose, by their names."""
    kind, root, wanted = settings.type, settings.root, settings.treebank
    require_one_of("data", kind, ("files", "ud", "ptb", "tiger", "negra"))
    if kind == "files":
        if root or wanted:
            raise TreeshiftError(
                "data.root and data.treebank need to know the treebank",
                "Add data=ud, data=ptb, data=tiger or data=negra. "
                "Name your own files as in data.train='{news:a.conllu,web:b.conllu}'.",
            )
        return {}
    if kind == "ud":
        return _ud_treebanks(reading, root, wanted) if root else _from_the_hub(settings)
    if not root:
        raise TreeshiftError(
            f"data={kind} needs your copy of the treebank", "Give it as data.root=."
        )
    if kind == "ptb":
        return {kind: partial(_read_splits, reading, standard.wsj_files(root))}
    corpus = standard.release_files(root)
    encoding = reading.encoding or standard.release_encoding(corpus[0])
    reading = replace(reading, encoding=encoding)
    return {kind: lambda: standard.split_by_number(_read(reading, corpus), str(settings.split))}


def _ud_treebanks(reading: Reading, root: str, wanted: Any) -> dict[str, Loader]:
    found = standard.ud_treebanks(root, wanted)
    for name, files in list(found.items()) if len(found) > 1 else ():
        if lack := standard.why_untrainable(files):
            log.warning(f"Leaving out {name}, which has {lack}.")
            del found[name]
    if not found:
        raise TreeshiftError("none of these treebanks can be trained on", "Choose others.")
    return {name: partial(_read_splits, reading, files) for name, files in found.items()}


def _from_the_hub(settings: "DataSettings") -> dict[str, Loader]:
    wanted = settings.treebank
    names = list(map(str, wanted if isinstance(wanted, list) else [wanted]))
    are_plain = wanted and all(re.fullmatch(r"[\w-]+", name) for name in names)
    require(are_plain, "data.treebank", wanted, "a name such as en_ewt, or data.root=")
    return {name: partial(load_ud, name, settings.repository) for name in sorted(names)}


def _read_splits(reading: Reading, files: standard.SplitFiles) -> dict[str, list[Any]]:
    return {split: _read(reading, each) for split, each in files.items()}


def _read(reading: Reading, files: Iterable[Path]) -> list[Any]:
    return [tree for file in files for tree in reading.read(str(file))]


def own_treebanks(data: Mapping[str, Any], released: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The user's own data by treebank and then by split. `data` has it by split.

    Data with no name belongs to the run's only treebank, whose name may be "".
    """
    found: dict[str, dict[str, Any]] = {name: {} for name in released}
    for split, each in data.items():
        for name, source in each.items() if names_treebanks(each) else ():
            _check_name(name, split)
            if split != "train" and name not in found and name not in _names(data.get("train")):
                raise TreeshiftError(
                    f"data.{split} names the treebank {name}, which has no training data",
                    "Use the same names in all splits.",
                )
            found.setdefault(name, {})[split] = source
    for split, each in data.items():
        if not names_treebanks(each):
            if len(found) > 1:
                raise TreeshiftError(
                    f"data.{split} does not say which of the {len(found)} treebanks it is for",
                    f"Name it, as in data.{split}='{{{next(iter(found))}:FILE}}'.",
                )
            found.setdefault(next(iter(found), ""), {})[split] = each
    return found


def _names(data: Any) -> Iterable[str]:
    return data if names_treebanks(data) else ()


def _check_name(name: Any, split: str) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"[\w-]+", name)) or name in _RESERVED:
        raise TreeshiftError(
            f"{name!r}, in data.{split}, cannot be the name of a treebank",
            "Use letters, digits, _ and -, and not the name of a split, macro or raw. "
            "Of a dataset, give one split.",
        )
