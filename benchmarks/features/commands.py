"""The features of the command line. Each time is that of a whole process, with its start-up."""

import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from benchmarks.features.inputs import Feature, Input, scratch
from benchmarks.features.models import FAST, PTB, TIGER, TRANSFORMER, TWIN
from benchmarks.harness import Run

Arguments = list[str]
_MORE_COPIES = 4
"""A command's inputs are so many times as long as Python's, or its start-up would hide the rest."""


def _feature(name: str, run: Run, make: Callable[[Input], Arguments], *comparison: Any) -> Feature:
    def seconds(given: Input) -> float:
        """At the usual size, the first of two runs may have to fill the caches on disk."""
        longer = replace(given, copies=given.copies * _MORE_COPIES)
        return min(_seconds(name, make(longer)) for _ in range(2 if given.copies == 1 else 1))

    return Feature(name, run, seconds, *comparison)


def _seconds(name: str, arguments: Arguments) -> float:
    command, before = [sys.executable, "-m", "parsers", *arguments], os.times()
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{name} failed: {done.stderr}")
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def _parse(*options: str, output: str = "") -> Callable[[Input], Arguments]:
    def arguments(given: Input) -> Arguments:
        files = f"input={given.file()}", f"output={scratch(output)}"
        return ["parse", f"model={given.model}", *files, *options]

    return arguments


def _parse_text(given: Input, processes: int = 1, apart: bool = False) -> Arguments:
    """With `apart`, each paragraph has a file of its own."""
    (folder := scratch("")).mkdir()
    for number, text in enumerate(given.paragraphs if apart else [given.text]):
        (folder / f"{number}.txt").write_text(text, "utf-8")
    files = f"input={folder}", "format=raw", f"output={scratch('')}"
    return ["parse", f"model={given.model}", *files, f"processes={processes}"]


def _blend(given: Input) -> Arguments:
    models = f"model=[{given.model},{given.bench.folder(TWIN)}]"
    return ["parse", models, f"input={given.file()}", f"output={scratch('')}"]


def _to_file(command: str, suffix: str, *options: str) -> Callable[[Input], Arguments]:
    return lambda given: [command, f"input={given.file()}", f"output={scratch(suffix)}", *options]


def _evaluate(given: Input) -> Arguments:
    return ["evaluate", f"model={given.model}", f"gold={given.file()}", "details=true"]


def _score(given: Input) -> Arguments:
    return ["evaluate", f"pred={given.file()}", f"gold={given.file()}"]


PLAIN, PHRASES = "`treeshift parse`", "`treeshift parse` with `ptb`"
TEXT, CONVERT = "`treeshift parse format=raw`", "`treeshift convert`"
_SYSTEM = "system=arc_eager"
FEATURES = [
    _feature(PLAIN, FAST, _parse()),
    _feature(PHRASES, PTB, _parse(), PLAIN),
    _feature("`treeshift parse` with `tiger`", TIGER, _parse(), PHRASES),
    _feature("`treeshift parse` with a transformer", TRANSFORMER, _parse(), PLAIN),
    _feature("`treeshift parse` with a blend", FAST, _blend, PLAIN),
    _feature("`treeshift parse keep=`", FAST, _parse("keep=[heads,deprels]"), PLAIN),
    _feature("`treeshift parse confidence=true`", FAST, _parse("confidence=true"), PLAIN),
    _feature("`treeshift parse search.k_best=2`", FAST, _parse("search.k_best=2"), PLAIN),
    _feature("`treeshift parse` into Parquet", FAST, _parse(output=".parquet"), PLAIN),
    _feature("`treeshift parse` into CSV", FAST, _parse(output=".csv"), PLAIN),
    _feature(TEXT, FAST, _parse_text, PLAIN),
    _feature("raw text with `processes=4`", FAST, partial(_parse_text, processes=4), TEXT, 1.1),
    _feature("raw text in many short files", FAST, partial(_parse_text, apart=True), TEXT, 1.3),
    _feature("`treeshift evaluate model=`", FAST, _evaluate, PLAIN),
    _feature(
        "`treeshift incremental system=`", FAST, _to_file("incremental", ".csv", _SYSTEM), PLAIN
    ),
    _feature("`treeshift oracle`", FAST, _to_file("oracle", ".conllu", _SYSTEM), PLAIN),
    _feature(CONVERT, FAST, _to_file("convert", ".conllu")),
    _feature("`treeshift evaluate pred=`", FAST, _score, CONVERT),
    _feature("`treeshift show`", FAST, _to_file("show", ".html"), CONVERT, 1.5),
]
