"""A run's folder: never overwritten unasked, and with a record of what the run was."""

import importlib.metadata
import logging
import platform
import subprocess
import time
import uuid
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from parsers.model.storage import CONFIG, FORMAT_VERSION, VOCABULARIES, WEIGHTS
from parsers.runtime.records import METRICS, REPORT, RUN, flatten, read_record, write_json
from parsers.training.checkpoint import CHECKPOINT
from treebanks.errors import Location, TreeshiftError

log = logging.getLogger(__name__)
_OURS = (CONFIG, VOCABULARIES, WEIGHTS, CHECKPOINT, METRICS, RUN, REPORT)
_LIBRARIES = ("treeshift", "torch", "accelerate", "hydra-core", "numpy", "transformers")
# What may differ when a run is resumed: where it runs, for how long, and who is told.
_FREE_KEYS = (
    "output resume overwrite report device threads tracker plugins config_dir format encoding data "
    "trainer.max_epochs trainer.max_updates trainer.max_minutes trainer.patience "
    "trainer.checkpoint_minutes trainer.calibration_words"
).split()


class RunFolder:
    def __init__(self, path: str | None, resume: bool, overwrite: bool) -> None:
        """Check that the folder may be used. Nothing is written until `open`."""
        if resume and (overwrite or not path):
            raise TreeshiftError("resume=true needs output=, and no overwrite=true")
        self.path = Path(path).expanduser() if path else fresh_name()
        self.where = Location(str(self.path))
        if self.path.exists() and not self.path.is_dir():
            raise TreeshiftError("this is a file", "Give a folder as output.", self.where)
        self.record = read_record(self.path) if resume and (self.path / RUN).exists() else None
        """That of the run which is being resumed."""
        # Hidden files are not results: a killed run may leave a temporary one.
        used = self.path.is_dir() and any(self.path.glob("[!.]*"))
        if used and not overwrite and not self.record:
            raise TreeshiftError(
                "the output folder is not empty",
                "Choose another, or add resume=true to continue its run, or overwrite=true.",
                self.where,
            )

    def resumed_config(self, config: dict[str, Any], given: Mapping[str, str]) -> dict[str, Any]:
        """The run's own settings, and the present ones where those are free to change.

        What the user has `given` must agree with the run. What comes from a preset need not, since
        a preset may have changed since the run began. A key that the run lacks is left out, and so
        gets its default, which is the behaviour from before the key existed.
        """
        assert self.record
        before, now = dict(flatten(self.record["config"])), dict(flatten(config))
        changed = {k for k in now if not _is_free(k) and before.get(k, now[k]) != now[k]}
        clashes = {key for key in changed if key.removesuffix(".type") in given}
        clashes |= {key for key in now.keys() - before.keys() if key in given and not _is_free(key)}
        if self.record.get("experiment", given.get("experiment")) != given.get("experiment"):
            clashes |= changed if "experiment" in given else set()
        self._refuse(clashes)
        if changed:
            log.info(f"Keeping the run's own {', '.join(sorted(changed))}.")
        settings: dict[str, Any] = {}
        for key, value in (before | {k: v for k, v in now.items() if _is_free(k)}).items():
            *groups, name = key.split(".")
            place = settings
            for group in groups:
                place = place.setdefault(group, {})
            place[name] = value
        return settings

    def open(
        self, config: dict[str, Any], experiment: str | None, checksums: dict[str, str]
    ) -> None:
        """Start the record of a new run, or check that a resumed one has the same data."""
        if self.record:
            if self.record["data_sha256"].get("train") != checksums["train"]:
                self._refuse(["the training data"])
            for temporary in self.path.glob(".*.tmp"):
                temporary.unlink()
            return
        for name in _OURS:
            (self.path / name).unlink(missing_ok=True)
        record = {
            "format_version": FORMAT_VERSION,
            "experiment": experiment,
            "config": config,
            "data_sha256": checksums,
            "git_revision": _revision(),
            "versions": _versions(),
            "id": uuid.uuid4().hex[:12],
        }
        write_json(record, self.path / RUN)

    def _refuse(self, differences: Collection[str]) -> None:
        if differences:
            raise TreeshiftError(
                f"the run to resume differs in {', '.join(sorted(differences))}",
                f"Repeat its settings, which are in {RUN}, or start a new run with init=.",
                self.where,
            )


def _is_free(key: str) -> bool:
    return key in _FREE_KEYS or key.partition(".")[0] in _FREE_KEYS


def fresh_name() -> Path:
    stem = time.strftime("runs/%Y-%m-%d_%H-%M-%S")
    names = (Path(stem + f"_{number}" * (number > 1)) for number in range(1, 10_000))
    return next(name for name in names if not name.exists())


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        for found in importlib.metadata.distributions(name=name):
            versions[name] = found.version
    return versions


def _revision() -> str | None:
    """Of the checkout that the command is run in, with `-dirty` if it has changes."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return (
            subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
            or None
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
