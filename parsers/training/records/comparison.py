"""Finished runs side by side: for each setting, the mean and deviation over seeds."""

import glob
import os
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from parsers.runtime.records import REPORT, RUN, flatten, read_record
from parsers.training.records.older_runs import upgrade_record
from treebanks.errors import Location, TreeshiftError

_MAIN_SCORES = ("uas", "las", "elas", "f1", "disc_f1", "function_f1", "nonlocal_f1")
_NO_SETTING = ("seed", "output", "resume", "overwrite", "report", "device", "threads", "tracker")
_CHECKSUMS_OF_MODELS = ("teacher_sha256", "init_sha256", "encoder_commit")


@dataclass
class Group:
    """Runs that differ only in their seeds."""

    folders: list[Path]
    settings: list[str]
    """The value of each of `Comparison.keys`, or "" if these runs have no such key."""
    split: str
    """The data that the scores are on: dev or test."""
    figures: list[list[str]]
    """For each score, the mean and the sample deviation, as far as there are runs for them."""


@dataclass
class Comparison:
    keys: list[str]
    """The settings in which the runs differ, and then the checksums of any data that does."""
    scores: list[str]
    groups: list[Group]

    @classmethod
    def of(cls, places: Sequence[str], scores: list[str]) -> "Comparison":
        """Of every run below some folders or globs. With no `scores`, the main ones."""
        folders = dict.fromkeys(folder for place in places for folder in _runs_below(place))
        settings = {folder: _settings(folder) for folder in folders}
        reports = {folder: read_record(folder, REPORT) for folder in folders}
        scores = _chosen(scores, list(reports.values()))
        keys = _distinguishing(list(settings.values()))
        data = _distinguishing_data(settings, keys)
        for folder in folders:
            settings[folder] |= {key: _data(folder).get(key, "") for key in data}
        keys += data
        alike: dict[tuple[str, ...], list[Path]] = defaultdict(list)
        for folder in folders:
            values = (settings[folder].get(key, "") for key in keys)
            alike[(reports[folder]["split"], *values)].append(folder)
        groups = [
            Group(some, values, split, [_spread([reports[f] for f in some], s) for s in scores])
            for (split, *values), some in alike.items()
        ]
        return cls([key.removesuffix(".type") for key in keys], scores, groups)


def _runs_below(place: str) -> list[Path]:
    """Hidden folders are left out, since a run that replaces another works in one."""
    pattern = os.path.expanduser(place)
    folders = {
        Path(os.path.realpath(path.parent))
        for root in ([pattern] if os.path.isdir(pattern) else glob.glob(pattern))
        for path in Path(root).rglob(REPORT)
        if path.with_name(RUN).exists()
        and not any(part.startswith(".") for part in path.relative_to(root).parts)
    }
    if not folders:
        raise TreeshiftError("there is no finished run here", "Check the path.", Location(place))
    return sorted(folders)


def _settings(folder: Path) -> dict[str, str]:
    upgrade_record(record := read_record(folder), folder)
    config = record["config"]
    pairs = [*flatten(config), ("stages", ",".join(config.get("stages", ())))]
    return {key: str(value) for key, value in pairs if key.split(".")[0] not in _NO_SETTING}


def _chosen(scores: list[str], reports: list[dict[str, Any]]) -> list[str]:
    known = {key for each in reports for key in each if isinstance(each[key], int | float)}
    if unknown := set(scores) - known:
        raise TreeshiftError(
            f"no run has the score {min(unknown)!r}", f"Choose from {', '.join(sorted(known))}."
        )
    return scores or [key for key in _MAIN_SCORES if key in known]


def _distinguishing(settings: list[dict[str, str]]) -> list[str]:
    """The keys that have two values. An option that only one system has is not such a key.

    A stage lists only the keys that it changes, so there a missing key is a value too.
    """

    def values(key: str) -> set[str | None]:
        if key.startswith("stages."):
            stage = key.split(".")[1]
            return {each.get(key) for each in settings if stage in each["stages"].split(",")}
        return {each[key] for each in settings if key in each}

    keys = dict.fromkeys(key for each in settings for key in each)
    return [key for key in keys if len(values(key)) > 1]


def _distinguishing_data(settings: dict[Path, dict[str, str]], keys: list[str]) -> list[str]:
    """The data that differs between runs with equal settings.

    A file may have changed between two runs, and trees from Python have no path at all.
    """
    alike = defaultdict(list)
    for folder, own in settings.items():
        alike[tuple(own.get(key, "") for key in keys)].append(_data(folder))
    differing = (
        name
        for some in alike.values()
        for name in chain.from_iterable(some)
        if len({each.get(name) for each in some}) > 1
    )
    return list(dict.fromkeys(differing))


def _data(folder: Path) -> dict[str, str]:
    """The start of the checksum of each thing that the run learnt from or was scored on."""
    record = read_record(folder)
    checksums = {f"{name}_sha256": each for name, each in record.get("data_sha256", {}).items()}
    checksums |= {key: record[key] for key in _CHECKSUMS_OF_MODELS if key in record}
    labelled = record.get("sources", {}).get("model_labelled")
    if labelled and "teacher_sha256" not in record:
        checksums["model_labelled_sha256"] = labelled["sha256"]
    return {name: checksum[:8] for name, checksum in checksums.items()}


def _spread(reports: list[dict[str, Any]], score: str) -> list[str]:
    values = [report[score] for report in reports if score in report]
    return [f"{each(values):.2f}" for each in (statistics.mean, statistics.stdev)[: len(values)]]
