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
from parsers.model.migrations import FORMAT_VERSION
from parsers.runtime.local_paths import hidden
from parsers.runtime.records import RUN, flatten, read_record
from parsers.training.data.corpus import Corpus
from parsers.training.records.older_runs import add_text_checksum, upgrade_record
from treebanks.errors import Location, TreeshiftError

log = logging.getLogger(__name__)
Record = dict[str, Any]
BUDGET_KEYS = ("max_epochs", "max_updates")
_LIBRARIES = ("treeshift", "torch", "accelerate", "hydra-core", "numpy", "transformers")
# A resumed run takes these keys from the present command, and not from its record.
_OF_THE_COMMAND = (
    "output resume overwrite report device threads tracker plugins config_dir distillation.cache"
).split()
# A resumed run keeps these, unless the user types another value.
_FREE_KEYS = (
    "format encoding data trainer.max_epochs trainer.max_updates trainer.max_minutes "
    "trainer.patience trainer.min_evaluations trainer.checkpoint_minutes "
    "trainer.calibration_words trainer.compile"
).split()
_MODEL_GROUPS = "system encoder scorer tagger transforms gold_tags lookahead generative".split()


def new_record(experiment: str | None) -> Record:
    return {
        "format_version": FORMAT_VERSION,
        "experiment": experiment,
        "config": {},
        "chosen": [],  # The keys that were set to suit the model from init=.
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
    upgrade_record(record, folder)
    return record


def describes_model(key: str) -> bool:
    """Whether a model from `init=` brings its own value for this key."""
    is_size = key.startswith("segmenter.") and key.endswith(("_width", "_layers"))
    return is_size or key.partition(".")[0] in _MODEL_GROUPS


def resumed_config(
    record: Record, config: dict[str, Any], given: Mapping[str, str], folder: Path
) -> dict[str, Any]:
    """The run's own settings, with those that the user has `given` where they are free to change.

    Any other typed key must agree with the run. What comes from a preset need not, since a preset
    may have changed since the run began.
    """
    before, now = _by_key(record["config"]), _by_key(config)
    stages = record["config"].get("stages", {})
    typed = {key for key in now if _is_typed(key, given)}
    taken = {key for key in now if _is_in(key, _OF_THE_COMMAND)}
    taken |= {key for key in typed if _is_in(_without_stage(key, stages), _FREE_KEYS)}
    # The present command has the whole of a path that the record hides.
    taken |= {key for key in now.keys() & before.keys() if hidden(now[key]) == hidden(before[key])}
    for limit in new_limits(record, config, given) & {f"trainer.{key}" for key in BUDGET_KEYS}:
        # A stage that the old limit cut short is as long as the new one allows.
        cut = {f"stages.{name}.{limit}" for name in stages} & now.keys() & before.keys()
        taken |= {key for key in cut if before[key] == before[limit]}
    # These were settled by the model from init=, so the present command says nothing about them.
    settled = set(record["chosen"]) - typed
    if before.get("init"):
        own = {key for key in now if describes_model(key)} - set(record["chosen"])
        settled |= own - {key for key in typed if key.endswith(".type")}
    differing = now.keys() - taken - settled
    clashes = differing & typed
    clashes |= {f"stages.{name}" for name in stages if given.get(f"stages.{name}") == "null"}
    asked = given.get("experiment")
    if asked and asked != (record.get("experiment", asked) or "null"):
        clashes |= {key for key in differing & before.keys() if not _is_in(key, ["data"])}
    _refuse(clashes, folder)
    settings: dict[str, Any] = {}
    for key, value in (before | {key: now[key] for key in now if key in taken}).items():
        *groups, name = key.split(".")
        place = settings
        for group in groups:
            place = place.setdefault(group, {})
        place[name] = value
    return settings


def _by_key(config: dict[str, Any]) -> dict[str, Any]:
    """A split that names its treebanks is a dictionary, but still one key."""
    flat = dict(flatten({group: each for group, each in config.items() if group != "data"}))
    return flat | {f"data.{key}": value for key, value in config.get("data", {}).items()}


def _is_typed(key: str, given: Collection[str]) -> bool:
    return key in given or key.removesuffix(".type") in given


def _is_in(key: str, keys_and_groups: Collection[str]) -> bool:
    return key in keys_and_groups or key.partition(".")[0] in keys_and_groups


def _without_stage(key: str, stages: Collection[str]) -> str:
    """A stage's budget is as free as the run's, if the run has that stage."""
    for name in stages:
        key = key.removeprefix(f"stages.{name}.")
    return key


def new_limits(record: Record, config: dict[str, Any], given: Collection[str]) -> set[str]:
    """The typed limits on epochs and updates, if any of them differs from the run's own."""
    before, now = dict(flatten(record["config"])), dict(flatten(config))
    limits = {key for key in now if key in given and key.rpartition(".")[2] in BUDGET_KEYS}
    return limits if any(before.get(key) != now[key] for key in limits) else set()


def check_same_data(record: Record, corpus: Corpus, unlabelled: Any, folder: Path) -> None:
    """A resumed run may have other dev and test data, but must train on the same sentences.

    `unlabelled` is the present value of `data.unlabelled`.
    """
    before, now = record["data_sha256"], corpus.checksums
    add_text_checksum(record, unlabelled, now.get("unlabelled"))
    if before.get("train") != now["train"]:
        _refuse(["the training data"], folder)
    if before.get("unlabelled") != now.get("unlabelled"):
        _refuse(["the text of data.unlabelled or data.model_labelled"], folder)
    labelled = record["sources"].get("model_labelled")
    if labelled and labelled != corpus.sources.get("model_labelled"):
        if not corpus.teacher_sha256:
            _refuse(["the trees of data.model_labelled"], folder)
        log.warning("The teacher gives other trees than it did when the run began.")


def record_data(record: Record, corpus: Corpus) -> None:
    record |= {"data_sha256": corpus.checksums, "sources": corpus.sources}
    names = {tree.treebank for tree in corpus.splits.train}
    record["treebank"] = names.pop() if len(names) == 1 else None
    if corpus.teacher_sha256:
        record["teacher_sha256"] = corpus.teacher_sha256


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
    """The git revision of the current folder, with `-dirty` if it has changes."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return (
            subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
            or None
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
