"""Telling that a run has nothing left to do, so that a resumed sweep can pass over it."""

import copy
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from parsers.model.committing import INCOMING
from parsers.runtime.local_paths import hidden
from parsers.runtime.progress import without_notices
from parsers.runtime.records import NO_SETTING, REPORT, RUN, WEIGHTS, flatten
from parsers.training.config import TrainConfig
from parsers.training.data.splits import load_splits
from parsers.training.records.folder import REPLACEMENT
from parsers.training.records.older_runs import older_split, reading_of
from parsers.training.records.run_record import read_run, resumed_config
from parsers.training.setup.settling import complete


def has_finished(config: TrainConfig, given: Mapping[str, str]) -> bool:
    """Whether the output folder has a finished run with the `given` settings, on the same trees.

    Such a run needs no checkpoint. Settings that no resumed run may change are refused.
    """
    folder = Path(str(config.output))
    is_changing = any((folder / name).exists() for name in (REPLACEMENT, INCOMING))
    if (
        config.overwrite
        or is_changing
        or not all((folder / name).exists() for name in (RUN, REPORT, WEIGHTS))
    ):
        return False
    record, config = read_run(folder), copy.deepcopy(config)
    complete(config, given)
    before = dict(flatten(record["config"]))
    for key, value in flatten(resumed_config(record, asdict(config), given, folder)):
        if key.partition(".")[0] not in NO_SETTING and hidden(value) != hidden(before.get(key)):
            return False
    with without_notices():
        reading = reading_of(record, config)
        splits = load_splits(reading, config.data, "conllu", None, older_split(record))
    return bool(splits.checksums().items() <= record["data_sha256"].items())
