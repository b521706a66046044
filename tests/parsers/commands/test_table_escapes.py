"""A table's cells must come out as they went in, and a spreadsheet must not run them."""

import csv
import html
import re

from markdown_it import MarkdownIt

from parsers.commands.table_files import write_tables

ODD = [
    "~~x~~",
    "&amp;",
    "a--b---c",
    "*T*",
    "_x_",
    "<b>",
    "a|b",
    "[a](b)",
    "`x`",
    "''",
    "...",
    "a\\",
]


def written(tmp_path, format, cells, header="label"):
    write_tables({"": ([header], [[each] for each in cells])}, str(tmp_path / "table"), format)
    return (tmp_path / "table").read_text("utf-8")


def test_no_csv_cell_is_a_formula(tmp_path):
    formulas = ["=1+1", "@SUM(A1)", "+A1", "-NONE-", " =1", "\tx", "-1+1"]
    plain = ["nsubj", "a=b", "-3", "-0.25", "1-10"]
    rows = csv.reader(written(tmp_path, "csv", [*formulas, *plain, -1.5], "=head").splitlines())
    assert [cell for (cell,) in rows] == ["'=head", *(f"'{f}" for f in formulas), *plain, "-1.50"]


def test_markdown_is_rendered_as_it_was(tmp_path):
    renderer = MarkdownIt("js-default", {"html": True, "typographer": True})
    page = renderer.render(written(tmp_path, "markdown", ODD))
    assert list(map(html.unescape, re.findall("<td>(.*)</td>", page))) == ODD


def test_latex_makes_no_dashes_or_curly_quotes(tmp_path):
    rows = written(tmp_path, "latex", ["a--b---c", "`x''", ",,", "a-b"]).splitlines()[4:8]
    assert [row.removesuffix(r" \\") for row in rows] == [
        "a-{}-b-{}-{}-c",
        r"\textasciigrave{}x\textquotesingle{}\textquotesingle{}",
        ",{},",
        "a-b",
    ]
