"""Results on standard output: tables and reports."""

import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.table import Table
from rich.text import Text

from parsers.runtime.progress import cell
from parsers.runtime.records import write_json

_GAP = 3
"""The space between two columns."""


def table_width(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> int:
    """The width that `print_table` needs to fold no cell."""
    columns = zip(header, *rows, strict=True)
    return sum(max(cell_len(cell(value)) for value in each) + _GAP for each in columns) - _GAP


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "", width: int | None = None
) -> None:
    """Print a table. Cells are folded to fit `width`, or else only to fit a terminal."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(header))
    for number, name in enumerate(header):
        numeric = any(isinstance(row[number], int | float) for row in rows)
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    console = Console(markup=False, highlight=False, emoji=False)
    if width or not console.is_terminal:
        console.width = width or 10_000
    if title:
        console.print(f"\n{title}")
    console.print(table)


def print_side_by_side(drawings: Mapping[str, str]) -> None:
    """Drawings under their titles. If a terminal is too narrow, they go one below the other."""
    columns = [
        [title, *drawing.removesuffix("\n").split("\n")] for title, drawing in drawings.items()
    ]
    widths = [max(map(cell_len, lines)) + _GAP for lines in columns]
    if sys.stdout.isatty() and sum(widths) - _GAP > shutil.get_terminal_size().columns:
        print(*("\n".join(lines) for lines in columns), sep="\n", end="\n\n")
        return
    for row in zip_longest(*columns, fillvalue=""):
        print("".join(map(set_cell_size, row, widths)).rstrip())
    print()


def print_steps(configurations: Iterable[Any], title: str) -> None:
    """A derivation, with a row for each `oracles.inspection.Configuration`."""
    rows = []
    for number, step in enumerate(configurations, 1):
        stack = (f"^{item}" if index == step.hat else item for index, item in enumerate(step.stack))
        buffer = " ".join(step.buffer[:4]) + " …" * (len(step.buffer) > 4)
        rows.append((number, " ".join(stack), buffer, step.action))
    print_table(("step", "stack", "buffer", "action"), rows, title)


def write_report(report: Mapping[str, Any], path: str | None) -> None:
    if path:
        write_json(report, path)


def show_report(report: Mapping[str, Any], path: str | None) -> None:
    print_table(("", ""), report.items())
    write_report(report, path)
