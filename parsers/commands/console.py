"""Results on standard output: tables and reports."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from parsers.runtime.progress import cell
from parsers.runtime.records import write_json


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(header))
    for number, name in enumerate(header):
        numeric = any(isinstance(row[number], int | float) for row in rows)
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 10_000
    if title:
        console.print(f"\n{title}")
    console.print(table)


def print_steps(configurations: Iterable[Any], title: str) -> None:
    """A derivation, with a row for each `oracles.inspection.Configuration`."""
    rows = [
        (
            number,
            " ".join(f"^{item}" if at == step.hat else item for at, item in enumerate(step.stack)),
            " ".join(step.buffer[:4]) + " …" * (len(step.buffer) > 4),
            step.action,
        )
        for number, step in enumerate(configurations, 1)
    ]
    print_table(("step", "stack", "buffer", "action"), rows, title)


def write_report(report: Mapping[str, Any], path: str | None) -> None:
    if path:
        write_json(report, path)


def show_report(report: Mapping[str, Any], path: str | None) -> None:
    print_table(("", ""), report.items())
    write_report(report, path)
