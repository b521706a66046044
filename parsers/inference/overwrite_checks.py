"""Refusing to write a result over a file that is needed, before anything is written.

A config is a command's or a training run's. Its keys are sought by name, since each has only some.
"""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from parsers.runtime.records import METRICS, REPORT, RUN
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.reading import find_treebank_files

_TREEBANK_KEYS = (
    "input gold pred baseline train test data.train data.dev data.test data.root data.unlabelled"
).split()
_OPTION_KEYS = (
    "prm heads candidates lexicon transforms.heads scorer.features encoder.vectors encoder.name"
).split()
"""Each may name a file, or the folder of a pretrained encoder."""
# The modules that write these import torch, which most commands do without.
_MARKS_OF_A_MODEL = "vocabularies.json", RUN
_MODEL_FILES = (
    *_MARKS_OF_A_MODEL,
    "config.json",
    "weights.safetensors",
    "checkpoint.safetensors",
    "start.safetensors",
    METRICS,
)


def refuse_clashes(config: Any, inputs: Iterable[str] | None = None) -> None:
    """Neither `output=` nor `report=` may replace these files, by default the config's own."""
    if replaced_input(config, _treebank_files(config) if inputs is None else inputs):
        raise losing(config.output)


def refuse_clashes_of_a_run(config: Any) -> None:
    """For training, whose output is a folder that is yet to be filled."""
    refuse_clashes(config)
    if config.output:
        ours = {_real(os.path.join(config.output, name)) for name in _MODEL_FILES}
        if _real(config.report) in ours - {None}:
            raise _replacing("report", config.report, "a file of the model")
        for file in _option_files(config):
            if _real(file) in ours:
                raise _replacing("output", file, "this file")


def replaced_input(config: Any, inputs: Iterable[str]) -> str | None:
    """Which of these treebank files the output would replace. Any other clash is refused."""
    named = {key: _value(config, key) for key in ("output", "report")}
    output, report = map(_real, named.values())
    if report and report == output:
        raise _replacing("report", config.report, "this file")
    if named["report"] and os.path.isdir(os.path.expanduser(named["report"])):
        raise TreeshiftError("this is a folder", "Give a file as report=.", Location(config.report))
    # Listing a large folder is slow, and only a file that exists can be an input.
    at_risk = {key: path for key, path in named.items() if os.path.exists(_real(path) or "")}
    for key, path in at_risk.items():
        if _belongs_to_a_model(path, (*_MODEL_FILES, REPORT) if key == "output" else _MODEL_FILES):
            raise _replacing(key, path, "a file of a model")
        if _real(path) in map(_real, _option_files(config)):
            raise _replacing(key, path, "this file")
    by_real_path = {_real(file): file for file in inputs} if at_risk else {}
    if report and report in by_real_path:
        raise _replacing("report", config.report, "this file")
    return by_real_path.get(output) if output else None


def files_of(paths: Any) -> Iterator[str]:
    with suppress(TreeshiftError):  # Whatever reads them will say what is missing.
        yield from find_treebank_files(paths)


def losing(output: str) -> TreeshiftError:
    return _replacing("output", output, "this input, and lose some of it")


def _replacing(key: str, path: str, what: str) -> TreeshiftError:
    return TreeshiftError(
        f"the {key} would replace {what}", f"Give {key}= another name.", Location(path)
    )


def _treebank_files(config: Any) -> Iterator[str]:
    for key in _TREEBANK_KEYS:
        if paths := _value(config, key):
            yield from files_of(paths)


def _option_files(config: Any) -> Iterator[str]:
    for key in _OPTION_KEYS:
        if (value := _value(config, key)) and isinstance(value, str):
            path = os.path.expanduser(value)
            is_encoder = key == "encoder.name" and os.path.isdir(path)
            yield from map(str, Path(path).iterdir()) if is_encoder else [path]


def _belongs_to_a_model(path: str, names: Collection[str]) -> bool:
    """Of any model, since one that is given from Python no longer knows its folder."""
    file = Path(path).expanduser()
    return any(
        each.name in names and any((each.parent / mark).exists() for mark in _MARKS_OF_A_MODEL)
        for each in (file, file.resolve())
    )


def _value(config: Any, key: str) -> Any:
    for name in key.split("."):
        config = config.get(name) if isinstance(config, Mapping) else getattr(config, name, None)
    return config


def _real(path: str | None) -> str | None:
    """`None` for a stream or a device, which nothing can replace."""
    if not path or path == "-":
        return None
    real = os.path.realpath(os.path.expanduser(path))
    return None if os.path.exists(real) and not os.path.isfile(real) else real
