"""Sweeping over the treebanks of a UD release, and over the folds of cross-validation."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob
from omegaconf import DictConfig

from parsers.runtime.composition import (
    compose_config,
    plain_errors,
)
from parsers.runtime.overrides import by_key, quote, split_commas
from parsers.training.config import TrainConfig
from treebanks.errors import TreeshiftError
from treebanks.splits import SplitFiles, ud_files, ud_treebanks, why_untrainable

log = logging.getLogger(__name__)
_TREEBANK = "data.treebank"


def with_each_treebank(arguments: Sequence[str]) -> list[str]:
    """Of a sweep's UD treebanks, spell out those that have something to train on."""
    given = by_key(arguments)
    if (treebanks := _swept_treebanks(given)) is None:
        return list(arguments)
    names = []
    for name, files in treebanks.items():
        if "data.train" not in given and (lack := why_untrainable(files)):
            log.warning(f"Leaving out {name}, which has {lack}.")
        else:
            names.append(quote(name))
    if not names:
        raise TreeshiftError(f"{given[_TREEBANK]} leaves no treebank to train on", "Choose others.")
    if globs_treebanks(given) and "hydra.sweep.subdir" not in given:
        arguments = [
            *arguments,
            "hydra.sweep.subdir=.",
        ]  # `named_folder` takes the place of the number.
    spelt_out = f"{_TREEBANK}={','.join(names)}"
    return [spelt_out if _TREEBANK in by_key([each]) else each for each in arguments]


def _swept_treebanks(given: dict[str, str]) -> dict[str, SplitFiles] | None:
    """The treebanks of `glob(...)` or of `a,b`, if they come from one release on this machine."""
    value = given.get(_TREEBANK, "")
    is_listed = re.fullmatch(r"[\w-]+(,[\w-]+)+", value)
    if not (is_listed or globs_treebanks(given)):
        return None
    root = given.get("data.root", "").strip("'\"") or from_configs(given).data.root
    if is_listed:
        is_here = root and Path(root).expanduser().is_dir()
        return {name: ud_files(root, name) for name in value.split(",")} if is_here else None
    if not root:
        raise TreeshiftError(
            "glob() looks for treebanks in a UD release", "Give its folder as data.root=."
        )
    with plain_errors("train", None):
        glob = OverridesParser.create().parse_override(f"{_TREEBANK}={value}").value()
    if not isinstance(glob, Glob):
        raise TreeshiftError("glob() cannot be one of a list", "Write it as glob([a,b*]).")
    return ud_treebanks(root, glob.include, glob.exclude)


def globs_treebanks(given: dict[str, str]) -> bool:
    return given.get(_TREEBANK, "").startswith("glob(")


def with_each_fold(arguments: Sequence[str]) -> list[str]:
    """Sweep over all the folds, unless the user has chosen some."""
    given = by_key(arguments)
    folds = given.get("data.folds", "")
    is_open = folds.isdecimal() and "data.fold" not in given
    return [*arguments, *[f"data.fold=range({folds})"] * is_open]


def named_folder(swept: dict[str, str], seed: int) -> Path:
    """Such as `cy_ccg/system=swap/seed=1`. Unlike a number, it stays when treebanks are added."""
    settings = (f"{key}={swept[key]}" for key in sorted(swept.keys() - {_TREEBANK, "seed"}))
    names = (re.sub(r"[^\w.=+-]", "_", each) for each in settings)
    return Path(swept[_TREEBANK], *names, f"seed={seed}")


def from_configs(given: dict[str, str]) -> DictConfig:
    """What the user's config files say. Of several experiments, the first stands for all."""
    choosing = [f"{key}={given[key]}" for key in ("config_dir", "plugins") if key in given]
    choosing += [f"experiment={each}" for each in split_commas(given.get("experiment", "null"))[:1]]
    return compose_config("train", TrainConfig, choosing, with_hydra=True)
