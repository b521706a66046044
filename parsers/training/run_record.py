"""`run.json`: the record of what a run was, and the check that a resumed run is the same one."""

import importlib.metadata
import logging
import platform
import subprocess
import uuid
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from parsers.model.committing import current
from parsers.model.migrations import FORMAT_VERSION, Stored, migrate
from parsers.runtime.records import RUN, flatten, read_record
from treebanks.errors import Location, TreeshiftError

log = logging.getLogger(__name__)
Record = dict[str, Any]
_LIBRARIES = ("treeshift", "torch", "accelerate", "hydra-core", "numpy", "transformers")
# What may differ when a run is resumed: where it runs, for how long, and who is told.
_FREE_KEYS = (
    "output resume overwrite report device threads tracker plugins config_dir format encoding data "
    "trainer.max_epochs trainer.max_updates trainer.max_minutes trainer.patience "
    "trainer.min_evaluations trainer.checkpoint_minutes trainer.calibration_words "
    "trainer.compile distillation.cache"
).split()
_MODEL_GROUPS = ("system", "encoder", "scorer", "tagger", "transforms", "gold_tags")


def new_record(experiment: str | None) -> Record:
    return {
        "format_version": FORMAT_VERSION,
        "experiment": experiment,
        "config": {},
        "chosen": [],  # The keys that were set to suit the model from init=.
        "extends_vocabularies": True,
        "data_sha256": {},
        "sources": {},
        "git_revision": _revision(),
        "versions": _versions(),
        "id": uuid.uuid4().hex[:12],
    }


def read_run(folder: Path) -> Record:
    """A run's record, in the present format."""
    record = read_record(current(folder, RUN).parent)
    if not isinstance(record, dict) or not isinstance(record.get("config"), dict):
        raise TreeshiftError("this is not the record of a run", where=Location(str(folder / RUN)))
    migrate(Stored(run=record), record.get("format_version", 1), folder)
    return record | {"format_version": FORMAT_VERSION}


def describes_model(key: str) -> bool:
    """Whether a model from `init=` brings its own value for this key."""
    is_size = key.startswith("segmenter.") and key.endswith(("_width", "_layers"))
    return is_size or key.partition(".")[0] in _MODEL_GROUPS


def resumed_config(
    record: Record, config: dict[str, Any], given: Mapping[str, str], folder: Path
) -> dict[str, Any]:
    """The run's own settings, and the present ones where those are free to change.

    What the user has `given` must agree with the run. What comes from a preset need not, since a
    preset may have changed since the run began.
    """
    before, now = dict(flatten(record["config"])), dict(flatten(config))
    stages = record["config"].get("stages", {})
    typed = {key for key in now if _is_typed(key, given)}
    # These were settled by the model from init=, so the present command says nothing about them.
    settled = set(record["chosen"]) - typed
    if before.get("init"):
        settled |= {key for key in now if describes_model(key)} - set(record["chosen"])
    free = {key for key in now.keys() - settled if _is_free(key, stages)}
    fixed = now.keys() - settled - free
    changed = {key for key in fixed if before.get(key, now[key]) != now[key]}
    clashes = (changed | (fixed - before.keys())) & typed
    if record.get("experiment", given.get("experiment")) != given.get("experiment"):
        clashes |= changed if "experiment" in given else set()
    _refuse(clashes, folder)
    if changed:
        log.info(f"Keeping the run's own {', '.join(sorted(changed))}.")
    settings: dict[str, Any] = {}
    for key, value in (before | {key: now[key] for key in now if key in free}).items():
        *groups, name = key.split(".")
        place = settings
        for group in groups:
            place = place.setdefault(group, {})
        place[name] = value
    return settings


def _is_typed(key: str, given: Collection[str]) -> bool:
    return key in given or key.removesuffix(".type") in given


def _is_free(key: str, stages: Collection[str]) -> bool:
    """A stage's budget is as free as the run's, if the run has that stage."""
    for name in stages:
        key = key.removeprefix(f"stages.{name}.")
    return key in _FREE_KEYS or key.partition(".")[0] in _FREE_KEYS


def check_same_data(
    record: Record,
    config: dict[str, Any],
    checksums: Mapping[str, str],
    sources: Mapping[str, Any],
    folder: Path,
) -> None:
    """A resumed run may have other dev and test data, but must train on the same sentences."""
    before = record["data_sha256"]
    if before.get("train") != checksums["train"]:
        _refuse(["the training data"], folder)
    texts = before.get("unlabelled"), checksums.get("unlabelled")
    if not record["sources"]:  # The record has no checksum of the text, so its path must do.
        texts = record["config"]["data"].get("unlabelled"), config["data"]["unlabelled"]
    if texts[0] != texts[1]:
        _refuse(["the text of data.unlabelled or data.model_labelled"], folder)
    if record["sources"] and record["sources"] != sources:
        log.warning("The teacher gives other trees than it did when the run began.")


def _refuse(differences: Collection[str], folder: Path) -> None:
    if differences:
        raise TreeshiftError(
            f"the run to resume differs in {', '.join(sorted(differences))}",
            f"Repeat its settings, which are in {RUN}, or start a new run with init=.",
            Location(str(folder)),
        )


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
