"""Writing tables to a file, as CSV, Markdown or LaTeX."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, TextIO

from parsers.runtime.options import require_one_of
from treebanks.files import open_output
from treebanks.formats.spreadsheets import FORMULA

Table = tuple[Sequence[str], Sequence[Sequence[Any]]]
Tables = Mapping[str, Table]
"""The header and the rows of each table, by its title. A single table may have the title ""."""

_EXTENSIONS = {".md": "markdown", ".markdown": "markdown", ".tex": "latex"}
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"${char}$" for char in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    # LaTeX would print these as curly quotes.
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "\n": " ",
    # At the start of a row, LaTeX would take these as arguments of the \\ before them.
    "[": "{[}",
    "*": "{*}",
}
_LIGATURE = re.compile(r"([-,])(?=\1)")
"""LaTeX would print `--` as a dash, and `,,` as a quotation mark."""
_MARKDOWN = re.compile(r"""[\\|*`<\[$~&^@'"]|\b_|_\b|-(?=-)|(?<=-)-|\.(?=\.)""")
"""What CommonMark, GitHub or pandoc would take as markup, or print as another character."""
_FORMULA = re.compile(rf"(?![-+]?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?\Z)({FORMULA})")


def table_format(path: str | None, asked: str | None) -> str:
    """The format that was asked for, or else that of the extension, or else CSV."""
    if asked is not None:
        require_one_of("output_format", asked, tuple(_WRITERS))
        return asked
    extensions = PurePath((path or "").lower()).suffixes[-2:]
    return next((_EXTENSIONS[each] for each in extensions if each in _EXTENSIONS), "csv")


def capitalized(title: str) -> str:
    """On one line. A title may quote settings, so only its first letter changes."""
    return " ".join((title[:1].upper() + title[1:]).split())


def write_tables(tables: Tables, path: str, format: str) -> None:
    with open_output(path) as stream:
        _WRITERS[format](tables, stream)


def _write_csv(tables: Tables, stream: TextIO) -> None:
    """Tables with titles become one, with the columns of all, whose first column is the title."""
    records = [
        ({"table": title} if title else {}) | dict(zip(header, map(_text, row), strict=True))
        for title, (header, rows) in tables.items()
        for row in rows
    ]
    names = dict.fromkeys(name for record in records for name in record)
    writer = csv.DictWriter(stream, names, lineterminator="\n")
    for record in [{name: name for name in names}, *records]:
        # An apostrophe tells a spreadsheet that the rest of the cell is text.
        writer.writerow({key: "'" * bool(_FORMULA.match(c)) + c for key, c in record.items()})


def _write_markdown(tables: Tables, stream: TextIO) -> None:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    def escaped(cell: Any) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", _text(cell)).replace("\n", " ")

    for number, (title, (header, rows)) in enumerate(tables.items()):
        stream.write("\n" * bool(number) + f"## {escaped(capitalized(title))}\n\n" * bool(title))
        rule = ["---:" if numeric else "---" for numeric in _numeric(header, rows)]
        first, *others = (map(escaped, cells) for cells in (header, *rows))
        stream.writelines(map(line, [first, rule, *others]))


def _write_latex(tables: Tables, stream: TextIO) -> None:
    """A `tabular` for each table. The rules need the package booktabs."""

    def line(cells: Sequence[Any]) -> str:
        escaped = ("".join(_LATEX.get(char, char) for char in _text(cell)) for cell in cells)
        return _LIGATURE.sub(r"\1{}", " & ".join(escaped)) + " \\\\\n"

    for number, (title, (header, rows)) in enumerate(tables.items()):
        stream.write("\n" * bool(number) + f"% {capitalized(title)}\n" * bool(title))
        columns = "".join("r" if numeric else "l" for numeric in _numeric(header, rows))
        stream.write(f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{line(header)}\\midrule\n")
        stream.writelines(map(line, rows))
        stream.write("\\bottomrule\n\\end{tabular}\n")


def _text(value: Any) -> str:
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def _numeric(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[bool]:
    return [
        all(re.fullmatch(r"[-+<\d.± ]*", _text(row[column])) for row in rows)
        for column in range(len(header))
    ]


_WRITERS: dict[str, Callable[[Tables, TextIO], None]] = {
    "csv": _write_csv,
    "markdown": _write_markdown,
    "latex": _write_latex,
}
