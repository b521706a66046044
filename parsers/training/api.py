"""Training from Python, and what the command shares with it."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import torch

from parsers.inference.overwrite_checks import files_of, refuse_clashes, refuse_clashes_of_a_run
from parsers.inference.sources import sentences_of
from parsers.model.network import Model
from parsers.parser import Parser
from parsers.runtime.progress import visible_logs
from parsers.runtime.records import write_json
from parsers.training.config import TrainConfig, configure
from parsers.training.run import TrainingResult, run_training
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence


def train(
    train_data: Any,
    dev_data: Any = None,
    experiment: str | None = None,
    overrides: Sequence[str] = (),
    init: str | Path | Parser | None = None,
    output: str | Path | None = None,
) -> Parser:
    """Train a parser as `treeshift train` does, and return the one that did best on dev.

    The data is a path, a `datasets.Dataset`, or an iterable of paths or of trees: ours, `conllu`'s
    or NLTK's. With no `dev_data`, every tenth sentence is held out. `overrides` are the command
    line's strings, such as "system=swap". `init` is a model to start from, which is not changed.
    With no `output` folder, nothing is left on disk.
    """
    if isinstance(overrides, str):
        raise TreeshiftError("overrides is one string", 'Give a list, as in ["system=swap"].')
    named = {"experiment": experiment, "output": output}
    named["init"] = None if isinstance(init, Parser) else init
    overrides = [*(f"{key}={value}" for key, value in named.items() if value), *overrides]
    data = {"train": train_data, "dev": dev_data}
    with ExitStack() as stack:
        stack.enter_context(_as_a_guest())
        config = configure(overrides)
        if not config.output and not config.resume:
            if int(os.environ.get("WORLD_SIZE", 1)) > 1:
                raise TreeshiftError("several processes need a folder to share", "Give output.")
            config.output = stack.enter_context(tempfile.TemporaryDirectory())
        torch.set_num_threads(config.threads or torch.get_num_threads())
        outcome = run_and_report(
            config,
            overrides,
            {split: trees for split, trees in data.items() if trees is not None},
            init._model if isinstance(init, Parser) else None,
        )
        return Parser.load(outcome.folder, str(outcome.device))


def run_and_report(
    config: TrainConfig,
    overrides: Sequence[str],
    data: Mapping[str, Any] | None = None,
    start: Model | None = None,
) -> TrainingResult:
    """`run_training`, and then `report=`, which may replace nothing that the run reads or makes."""
    refuse_clashes_of_a_run(config)
    if data and config.report:
        data = {split: _guarded(each, config) for split, each in data.items()}
    outcome = run_training(config, overrides, data, start)
    if config.report and outcome.is_main_process:
        write_json(outcome.report, config.report)
    return outcome


def _guarded(data: Any, config: TrainConfig) -> Any:
    """Paths are checked at once. Trees and streams tell their files only as they are read."""
    for each in data if isinstance(data, list | tuple) else [data]:
        if isinstance(each, str | os.PathLike):
            refuse_clashes(config, files_of(os.fspath(each)))
    return data if isinstance(data, str | os.PathLike) else _guarded_trees(data, config)


def _guarded_trees(data: Any, config: TrainConfig) -> Iterator[Sentence]:
    checked = set()
    for tree in sentences_of(data, config):
        if tree.source and tree.source.file not in checked:
            checked.add(tree.source.file)
            refuse_clashes(config, [tree.source.file])
        yield tree


@contextmanager
def _as_a_guest() -> Iterator[None]:
    """Leave the program's threads, random state, import path and logging as they were."""
    threads, path = torch.get_num_threads(), sys.path.copy()
    gpus = range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0)
    try:
        with visible_logs(), torch.random.fork_rng(gpus), torch.inference_mode(False):
            yield
    finally:
        torch.set_num_threads(threads)
        sys.path[:] = path
