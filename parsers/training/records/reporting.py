"""A run with its `report=` file, which may replace nothing that the run reads or makes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from parsers.inference.overwrite_checks import refuse_clashes
from parsers.inference.sources import sentences_of
from parsers.model.network import Model
from parsers.runtime.records import write_json
from parsers.training.config import TrainConfig
from parsers.training.run import TrainingResult, run_training
from treebanks.sentence import Sentence


def run_and_report(
    config: TrainConfig,
    overrides: Sequence[str],
    data: Mapping[str, Any] | None = None,
    start: Model | None = None,
) -> TrainingResult:
    """Takes the arguments of `run_training`."""
    if data and config.report:
        data = {split: _guarded(each, config) for split, each in data.items()}
    outcome = run_training(config, overrides, data, start)
    if config.report and outcome.is_main_process:
        write_json(outcome.report, config.report)
    return outcome


def _guarded(data: Any, config: TrainConfig) -> Any:
    """Paths are checked at once. Trees and streams tell their files only as they are read."""
    listed = data if isinstance(data, list | tuple) else [data]
    paths = [os.fspath(each) for each in listed if isinstance(each, str | os.PathLike)]
    refuse_clashes(config, paths)
    return data if len(paths) == len(listed) else _guarded_trees(data, config)


def _guarded_trees(data: Any, config: TrainConfig) -> Iterator[Sentence]:
    checked = set()
    for tree in sentences_of(data, config):
        if tree.source and tree.source.file not in checked:
            checked.add(tree.source.file)
            refuse_clashes(config, [tree.source.file])
        yield tree
