"""Training from Python."""

import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import torch

from parsers.inference.overwrite_checks import refuse_clashes
from parsers.inference.sources import sentences_of
from parsers.parser import Parser
from parsers.runtime.overrides import by_key
from parsers.runtime.progress import visible_logs
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.training.config import TrainConfig, configure
from parsers.training.data.sources import listed_sources, names_treebanks
from parsers.training.run import run_training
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

    The data is a path, a `datasets.Dataset`, or an iterable of paths or of trees. The trees may
    also be objects of the `conllu` or `nltk` libraries. With no `dev_data`, a tenth of the
    sentences is held out, in whole stretches. For one model of several treebanks, give a dictionary
    from the name of each treebank to its data.

    `experiment` names a preset, and defaults to the fastest one for the kind of tree. `overrides`
    lists keys as you would type them on the command line, such as "system=swap". `init` is a model
    to start from, which is not changed. With no `output` folder, nothing is left on disk.
    """
    if isinstance(overrides, str):
        raise TreeshiftError("overrides is one string", 'Give a list, as in ["system=swap"].')
    named = {"experiment": experiment, "output": output}
    named["init"] = "a Parser in memory" if isinstance(init, Parser) else init
    overrides = [
        *(f"{key}={value}" for key, value in named.items() if value is not None),
        *overrides,
    ]
    data = {"train": train_data, "dev": dev_data}
    data = {split: trees for split, trees in data.items() if trees is not None}
    processes = int(os.environ.get("WORLD_SIZE", 1))
    with ExitStack() as stack:
        stack.enter_context(_restoring_global_state())
        config = configure(overrides)
        if twice := [split for split in data if f"data.{split}" in by_key(overrides)]:
            raise TreeshiftError(f"data.{twice[0]} is given twice", "Leave it out of overrides.")
        if not config.output and not config.resume:
            if processes > 1:
                raise TreeshiftError("several processes need a folder to share", "Give output.")
            config.output = stack.enter_context(tempfile.TemporaryDirectory())
            config.distillation.cache = config.distillation.cache or stack.enter_context(
                tempfile.TemporaryDirectory()
            )
        torch.set_num_threads(config.threads or torch.get_num_threads())
        if config.report:
            data = {split: _guarded(each, config) for split, each in data.items()}
        start = init._whole if isinstance(init, Parser) else None
        outcome = run_training(config, overrides, data, start)
        return Parser.load(outcome.folder, config.device if processes == 1 else str(outcome.device))


@contextmanager
def _restoring_global_state() -> Iterator[None]:
    """Leave the program's threads, random state, import path and logging as they were."""
    threads, path = torch.get_num_threads(), sys.path.copy()
    gpus = range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0)
    try:
        with (
            usual_torch_defaults(),
            visible_logs(),
            torch.random.fork_rng(gpus),
            torch.inference_mode(False),
        ):
            yield
    finally:
        torch.set_num_threads(threads)
        sys.path[:] = path


def _guarded(data: Any, config: TrainConfig) -> Any:
    """The same data, checked so that `report=` replaces none of the files that it comes from.

    Paths are checked at once. Trees and streams tell their files only as they are read.
    """
    if names_treebanks(data):
        return {name: _guarded(each, config) for name, each in data.items()}
    listed = listed_sources(data)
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
