"""Reading finished runs: what each was trained with, and its scores on each treebank."""

import glob
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parsers.runtime.records import FAILED, NO_SETTING, REPORT, RUN, flatten, read_record
from parsers.training.records.older_runs import upgrade_record
from treebanks.errors import Location, TreeshiftError
from treebanks.metrics.macro import MACRO, by_treebank
from treebanks.paths import is_hidden

log = logging.getLogger(__name__)
_CHECKSUMS_OF_MODELS = ("teacher_sha256", "init_sha256", "encoder_commit")


@dataclass
class Result:
    """The scores of one run on one treebank. A joint run has a result for each of its treebanks."""

    folder: Path
    treebank: str
    """Its name, or "" for files that have none."""
    seed: int | None
    fold: int | None
    settings: dict[str, str]
    """By the name of each key. `joint` says whether the model was trained on several treebanks."""
    checksums: dict[str, str]
    """The start of the checksum of each thing that the run learnt from or was scored on."""
    split: str
    """The data that the scores are on: dev or test."""
    scores: dict[str, Any]

    def has_trees_of(self, other: "Result") -> bool:
        """Whether both were scored on the same trees.

        A joint run's checksum covers all its treebanks, so there only the sizes can be compared.
        """
        sizes = [[each.scores.get(key) for key in ("sentences", "words")] for each in (self, other)]
        checksums = {each.checksums.get(f"{each.split}_sha256") for each in (self, other)}
        is_joint = "True" in (self.settings["joint"], other.settings["joint"])
        return sizes[0] == sizes[1] and (is_joint or len(checksums) == 1)


def results_below(places: Sequence[str]) -> list[Result]:
    """The results of every finished run below some folders or globs."""
    folders = dict.fromkeys(folder for place in places for folder in _runs_below(place))
    return [result for folder in folders for result in _results(folder)]


def _runs_below(place: str) -> list[Path]:
    """Hidden folders are left out, since a run that replaces another works in one."""
    pattern = os.path.expanduser(place)
    folders = {
        Path(os.path.realpath(path.parent))
        for root in ([pattern] if os.path.isdir(pattern) else glob.glob(pattern))
        for name in (RUN, FAILED)
        for path in Path(root).rglob(name)
        if not is_hidden(path.parent.relative_to(root))
    }
    finished = {each for each in folders if (each / REPORT).exists() and (each / RUN).exists()}
    if not finished:
        raise TreeshiftError("there is no finished run here", "Check the path.", Location(place))
    for folder in sorted(folders - finished):
        log.warning(f"Leaving out {folder}, whose run has failed or has not finished.")
    return sorted(finished)


def _results(folder: Path) -> Iterator[Result]:
    upgrade_record(record := read_record(folder), folder)
    config, report = record["config"], read_record(folder, REPORT)
    values = dict(flatten(config))
    values["stages"] = ",".join(config.get("stages", ()))
    seed, fold = values.pop("seed", None), values.pop("data.fold", None)
    values.setdefault("data.folds", None)
    treebanks = by_treebank(report)
    together = treebanks.pop("")
    values["joint"] = treebanks.pop(MACRO, None) is not None
    if not values["joint"]:
        typed = values.pop("data.treebank", None)
        treebanks = {str(record.get("treebank") or typed or ""): together}
    settings = {key: str(values[key]) for key in values if key.split(".")[0] not in NO_SETTING}
    checksums = _checksums(record)
    for name, scores in treebanks.items():
        yield Result(folder, name, seed, fold, settings, checksums, report["split"], scores)


def _checksums(record: dict[str, Any]) -> dict[str, str]:
    checksums = {f"{name}_sha256": each for name, each in record.get("data_sha256", {}).items()}
    checksums |= {key: record[key] for key in _CHECKSUMS_OF_MODELS if key in record}
    labelled = record.get("sources", {}).get("model_labelled")
    if labelled and "teacher_sha256" not in record:
        checksums["model_labelled_sha256"] = labelled["sha256"]
    return {name: checksum[:8] for name, checksum in checksums.items()}
