"""Gather finished runs into a table: their scores, and then the settings in which they differ.

Runs that differ only in their seeds or folds share a row, which gives the mean and the deviation.
With several treebanks, each setting has a row for each of them, and one for their macro average.
"""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from omegaconf import MISSING

from parsers.commands.console import print_table, table_width
from parsers.commands.table_files import Table, capitalized, table_format, write_tables
from parsers.inference.reading import Paths
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input, Output
from parsers.training.records.comparison import Comparison, Row
from treebanks.metrics.macro import MACRO

_OF_A_TEST = ("difference", "difference_low", "difference_high", "p_value")
_WIDTH_WITHOUT_A_TERMINAL = 100
_WIDEST_VALUE = 24
"""In the table of settings, a longer value may be folded so that several runs fit side by side."""


@dataclass
class Config:
    input: Input[Paths] = MISSING
    """A folder, a glob or a list of them. Every finished run below them counts."""
    scores: list[str] = field(default_factory=list)
    """The keys of report.json to show. They default to the main scores."""
    baseline: Input[Paths] = None
    """The runs to compare the others with: their folders, or a setting such as system=swap."""
    output: Output[str | None] = None
    """A file for the table: .csv, .md or .tex. - is standard output."""
    output_format: str | None = None
    """The format to write in place of the extension's: csv, markdown or latex."""


def run(config: Config) -> None:
    places = _listed("input", config.input)
    baseline = [] if config.baseline is None else _listed("baseline", config.baseline)
    format = table_format(config.output, config.output_format)
    comparison = Comparison.of(places, config.scores, baseline)
    if config.output != "-":
        _print(comparison, shutil.get_terminal_size((_WIDTH_WITHOUT_A_TERMINAL, 0)).columns)
    if config.output:
        tables = {"": _for_programs(comparison)} if format == "csv" else _for_readers(comparison)
        write_tables(tables, config.output, format)


def _listed(key: str, paths: Paths) -> list[str]:
    places = paths if isinstance(paths, list) else [paths]
    require(places and None not in places, key, paths, "a folder or a list of them")
    return list(map(str, places))


def _for_readers(comparison: Comparison) -> dict[str, Table]:
    """One table. With macro averages, each setting has its own, whose title says what it is."""
    if not comparison.has_averages:
        return {"": _table(comparison, comparison.rows, comparison.keys)}
    tables = {}
    for number, rows in enumerate(comparison.settings, not comparison.tested):
        values = {key: {row.value(key) for row in rows} for key in comparison.keys}
        varying = [key for key in values if len(values[key]) > 1]
        fixed = {key: values[key].pop() for key in values if key not in varying}
        named = ", ".join(f"{_short(key)}={value}" for key, value in fixed.items() if value)
        title = (f"setting {number}" if number else "baseline") + f": {named}" * bool(named)
        tables[title if len(comparison.settings) > 1 else ""] = _table(comparison, rows, varying)
    return tables


def _table(comparison: Comparison, rows: list[Row], keys: list[str]) -> Table:
    tested = comparison.tested if any(row.differences for row in rows) else None
    columns: dict[str, Sequence[Any]] = {}
    if comparison.has_treebanks:
        columns["treebank"] = [
            f"{MACRO} average of {len(row.treebanks)}" if row.name == MACRO else row.name
            for row in rows
        ]
    for score in comparison.scores:
        columns[score] = [" ± ".join(f"{x:.2f}" for x in row.figures(score)) for row in rows]
    if tested:
        cells = zip(*(_difference(row.differences.get(tested, {})) for row in rows), strict=True)
        columns |= zip((f"{tested} difference", "95% interval", "p"), cells, strict=True)
    columns |= {"split": [row.split for row in rows], "runs": [row.runs for row in rows]}
    columns |= {_short(key): [row.value(key) for row in rows] for key in keys}
    return list(columns), list(zip(*columns.values(), strict=True))


def _difference(test: dict[str, float]) -> list[str]:
    difference = f"{test['difference']:+.2f}" if test else ""
    if "p_value" not in test:
        return [difference, "", ""]
    low, high, p = map(test.__getitem__, _OF_A_TEST[1:])
    return [difference, f"{low:+.2f} to {high:+.2f}", f"{p:.3f}" if p >= 0.001 else "<0.001"]


def _for_programs(comparison: Comparison) -> Table:
    """Each figure has a column of its own, and every score has its difference."""
    rows = comparison.rows
    columns: dict[str, Sequence[Any]] = {
        _short(key): [row.value(key) for row in rows] for key in comparison.keys
    }
    if comparison.has_treebanks:
        columns["treebank"] = [row.name for row in rows]
        columns["treebanks"] = [len(row.treebanks) for row in rows]
    columns |= {"split": [row.split for row in rows], "runs": [row.runs for row in rows]}
    for score in comparison.scores:
        figures = ([*row.figures(score), "", ""][:2] for row in rows)
        columns[score], columns[f"{score}_deviation"] = zip(*figures, strict=True)
        for key in _OF_A_TEST if comparison.tested else ():
            found = (row.differences.get(score, {}).get(key, "") for row in rows)
            columns[f"{score}_{key}"] = [f"{x:.4g}" if x and key == "p_value" else x for x in found]
    return list(columns), list(zip(*columns.values(), strict=True))


def _short(key: str) -> str:
    return key.removesuffix(".type")


def _print(comparison: Comparison, width: int) -> None:
    """Settings that do not fit beside the scores go below them, with a column for each row."""
    if comparison.has_averages:
        for title, table in _for_readers(comparison).items():
            print_table(*table, capitalized(title))
        return
    header, rows = _for_readers(comparison)[""]
    if table_width(header, rows) <= width or not comparison.keys:
        print_table(header, rows, width=width)
        return
    names, scores = _names(comparison), len(header) - len(comparison.keys)
    named = [[*row[:scores], name] for row, name in zip(rows, names, strict=True)]
    print_table([*header[:scores], "folder"], named, width=width)
    settings = ([name, *row[scores:]] for row, name in zip(rows, names, strict=True))
    for columns in _blocks(["setting", *header[scores:]], list(settings), width):
        first, *others = zip(*columns, strict=True)
        print_table(first, others, "Settings that differ", width)


def _names(comparison: Comparison) -> list[str]:
    """The first folder of each row, without the start that all have in common."""
    folders = [row.results[0].folder for row in comparison.rows]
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
