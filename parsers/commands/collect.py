"""Gather finished runs into a table: their scores, and then the settings in which they differ.

Runs on the same data that differ only in their seeds share a row,
which gives the mean and the deviation.
"""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from omegaconf import MISSING

from parsers.commands.console import print_table, table_width
from parsers.commands.table_files import table_format, write_tables
from parsers.inference.reading import Paths
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input, Output
from parsers.training.records.comparison import Comparison

_WIDTH_WITHOUT_A_TERMINAL = 100
_WIDEST_VALUE = 24
"""In the table of settings, a longer value may be folded so that several runs fit side by side."""


@dataclass
class Config:
    input: Input[Paths] = MISSING
    """A folder, a glob or a list of them. Every finished run below them counts."""
    scores: list[str] = field(default_factory=list)
    """The keys of report.json to show. They default to the main scores."""
    output: Output[str | None] = None
    """A file for the table: .csv, .md or .tex. - is standard output."""
    output_format: str | None = None
    """The format to write in place of the extension's: csv, markdown or latex."""


def run(config: Config) -> None:
    places = config.input if isinstance(config.input, list) else [config.input]
    require(places and None not in places, "input", config.input, "a folder or a list of them")
    format = table_format(config.output, config.output_format)
    comparison = Comparison.of(list(map(str, places)), config.scores)
    if config.output != "-":
        _print(comparison, shutil.get_terminal_size((_WIDTH_WITHOUT_A_TERMINAL, 0)).columns)
    if config.output:
        table = _for_programs(comparison) if format == "csv" else _for_readers(comparison)
        write_tables({"": table}, config.output, format)


def _for_readers(comparison: Comparison) -> tuple[list[str], list[list[Any]]]:
    header = [*comparison.scores, "split", "runs", *comparison.keys]
    return header, [
        [*map(" ± ".join, group.figures), group.split, len(group.folders), *group.settings]
        for group in comparison.groups
    ]


def _for_programs(comparison: Comparison) -> tuple[list[str], list[list[Any]]]:
    """Each deviation has a column of its own."""
    figures = (name for score in comparison.scores for name in (score, f"{score}_deviation"))
    return [*comparison.keys, "split", "runs", *figures], [
        [
            *group.settings,
            group.split,
            len(group.folders),
            *(cell for each in group.figures for cell in [*each, "", ""][:2]),
        ]
        for group in comparison.groups
    ]


def _print(comparison: Comparison, width: int) -> None:
    """Settings that do not fit beside the scores go below them, with a column for each row."""
    header, rows = _for_readers(comparison)
    if table_width(header, rows) <= width or not comparison.keys:
        print_table(header, rows, width=width)
        return
    names, scores = _names(comparison), len(header) - len(comparison.keys)
    named = [[*row[:scores], name] for row, name in zip(rows, names, strict=True)]
    print_table([*header[:scores], "folder"], named, width=width)
    settings = ([name, *row[scores:]] for row, name in zip(rows, names, strict=True))
    for columns in _blocks(["setting", *comparison.keys], list(settings), width):
        first, *others = zip(*columns, strict=True)
        print_table(first, others, "Settings that differ", width)


def _names(comparison: Comparison) -> list[str]:
    """The first folder of each group, without the start that all have in common."""
    folders = [group.folders[0] for group in comparison.groups]
    common = os.path.commonpath([folder.parent for folder in folders])
    return [str(folder.relative_to(common)) for folder in folders]


def _blocks(keys: list[str], columns: list[list[str]], width: int) -> list[list[Sequence[str]]]:
    """Deal the columns out to tables that fit the width, each of which starts with the keys."""
    blocks: list[list[Sequence[str]]] = []
    for column in columns:
        wider = [*blocks[-1], column] if blocks else []
        widths = [min(max(map(len, each)), _WIDEST_VALUE) for each in wider[1:]]
        if blocks and table_width([max(keys, key=len), *(" " * n for n in widths)], []) <= width:
            blocks[-1] = wider
        else:
            blocks.append([keys, column])
    return blocks
