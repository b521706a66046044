"""Finished runs side by side: for each setting, the mean and deviation over seeds."""

import csv
import glob
import os
import statistics
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parsers.runtime.records import REPORT, RUN, flatten, read_record
from treebanks.errors import Location, TreeshiftError
from treebanks.files import open_output

_MAIN_SCORES = ("uas", "las", "f1", "disc_f1", "function_f1", "nonlocal_f1")
_NO_SETTING = ("seed", "output", "resume", "overwrite", "report", "device", "threads", "tracker")


@dataclass
class Comparison:
    header: list[str]
    """The keys in which the runs differ, then their split and their number."""
    scores: list[str]
    rows: list[tuple[list[Any], list[list[str]]]]
    """For each setting, the values under `header`, and each score's mean and deviation."""

    @classmethod
    def of(cls, where: str, scores: list[str]) -> "Comparison":
        """Of every run below a folder or a glob. With no `scores`, the main ones."""
        pattern = os.path.expanduser(where)
        roots = [pattern] if os.path.isdir(pattern) else glob.glob(pattern)
        folders = sorted({path.parent for root in roots for path in Path(root).rglob(REPORT)})
        runs = [(_settings(f), read_record(f, REPORT)) for f in folders if (f / RUN).exists()]
        if not runs:
            raise TreeshiftError(
                "there is no finished run here", "Check the path.", Location(where)
            )
        keys = _distinguishing([settings for settings, _ in runs])
        groups: dict[tuple[str, ...], list[dict[str, Any]]] = defaultdict(list)
        for settings, report in runs:
            groups[(*(settings.get(key, "") for key in keys), report["split"])].append(report)
        known = {
            key for _, report in runs for key, value in report.items() if not isinstance(value, str)
        }
        if unknown := set(scores) - known:
            raise TreeshiftError(
                f"no run has the score {min(unknown)!r}", f"Choose from {', '.join(sorted(known))}."
            )
        scores = scores or [key for key in _MAIN_SCORES if key in known]
        header = [*(key.removesuffix(".type") for key in keys), "split", "runs"]
        rows = [
            ([*names, len(group)], [_spread(group, s) for s in scores])
            for names, group in groups.items()
        ]
        return cls(header, scores, rows)

    def write_csv(self, path: str) -> None:
        with open_output(path) as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(
                [*self.header, *(n for s in self.scores for n in (s, f"{s}_deviation"))]
            )
            for names, figures in self.rows:
                writer.writerow([*names, *(c for each in figures for c in [*each, "", ""][:2])])


def _settings(folder: Path) -> dict[str, str]:
    pairs = flatten(read_record(folder)["config"])
    return {key: str(value) for key, value in pairs if key.split(".")[0] not in _NO_SETTING}


def _distinguishing(settings: list[dict[str, str]]) -> list[str]:
    """The keys that have two values. An option that only one system has is not such a key."""
    keys = dict.fromkeys(key for each in settings for key in each)
    return [key for key in keys if len({each[key] for each in settings if key in each}) > 1]


def _spread(reports: list[dict[str, Any]], score: str) -> list[str]:
    """The mean and the sample standard deviation, as far as there are values for them."""
    values = [report[score] for report in reports if score in report]
    return [f"{each(values):.2f}" for each in (statistics.mean, statistics.stdev)[: len(values)]]
