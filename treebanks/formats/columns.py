"""Dependency formats whose columns differ from CoNLL-U's. They are read by converting them to it.

What has no place among the ten is kept as the sentence's `extra_columns`.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from treebanks.errors import Location, TreeshiftError
from treebanks.formats import conll
from treebanks.formats.conll import COLUMNS
from treebanks.sentence import BLANK, ExtraColumns, Sentence

Row = dict[str, str]
Layout = tuple[str, ...]

DECLARATION = re.compile(r"#\s*global\.columns\s*=(.*)")
CONLLX_SHORT = COLUMNS[:8]
MALT = ("FORM", "XPOS", "HEAD", "DEPREL")
_PREDICTED_2009 = {
    "LEMMA": "CONLL:PLEMMA",
    "XPOS": "CONLL:PPOS",
    "FEATS": "CONLL:PFEAT",
    "HEAD": "CONLL:PHEAD",
    "DEPREL": "CONLL:PDEPREL",
}
CONLL_2009 = ("ID", "FORM", *(name for pair in _PREDICTED_2009.items() for name in pair))
_ROLES_2009 = ("CONLL:FILLPRED", "CONLL:PRED", "CONLL:APREDS")
_WITH_ROLES = (*COLUMNS, "UP:PRED", "UP:ARGS")


def cells(line: str) -> list[str]:
    """Spaces separate the columns of a line that has no tabs."""
    if "\t" in line.strip():
        return [cell.strip(" ") for cell in line.rstrip(" \t").split("\t")]
    return re.findall(r"[^ \t]+", line)


def parse_conllx(block: list[str], source: Location, trees: bool) -> Sentence:
    """CoNLL-X, with or without its last two columns."""
    first = next((line for line in block if line and line[0] != "#"), "")
    if len(cells(first)) != len(CONLLX_SHORT):
        return conll.parse(block, source, trees)
    return _sentence(block, _rows(block, source, CONLLX_SHORT), source, trees)


def parse_malt(block: list[str], source: Location, trees: bool) -> Sentence:
    """Malt-TAB: a word, its tag, its head and perhaps a label."""
    labelled = any(
        len(cells(line)) == len(MALT) for line in block if line[:1] != "#" or "\t" in line
    )
    rows = _rows(block, source, MALT if labelled else MALT[:-1])
    if any(row["HEAD"] == "-1" for row in rows.values()):  # ZPar counts words from 0.
        for row in rows.values():
            if re.fullmatch(r"-1|[0-9]{1,9}", row["HEAD"]):
                row["HEAD"] = str(int(row["HEAD"]) + 1)
    return _sentence(block, rows, source, trees)


def parse_2009(block: list[str], source: Location, trees: bool) -> Sentence:
    """CoNLL-2009. Where a gold column is blank throughout, its predicted twin stands in."""
    layout = (*CONLL_2009, *_ROLES_2009)
    rows = _rows(block, source, layout, partial(_cells_with_roles, len(CONLL_2009), layout))
    for gold, predicted in _PREDICTED_2009.items():
        if all(row[gold] in (BLANK, "-1") for row in rows.values()):
            for row in rows.values():
                row[gold] = BLANK if row[predicted] == "-1" else row[predicted]
    return _sentence(block, rows, source, trees, (*COLUMNS, *_extra(layout)))


def parse_roles(block: list[str], source: Location, trees: bool) -> Sentence:
    """Universal Propositions: CoNLL-U, a column of predicates, and one of roles for each."""
    lines = enumerate(map(cells, block), source.line or 1)
    widths = {number: len(row) for number, row in lines if row and row[0].isdecimal()}
    counts = Counter(widths.values())
    usual = max(counts, key=counts.__getitem__, default=0)
    for number, width in widths.items():
        if width != usual:
            raise TreeshiftError(
                f"the line has {width} columns, and other words of its sentence have {usual}",
                "Give each word a value in every column, and write _ for a missing one.",
                Location(source.file, number),
            )
    rows = _rows(block, source, _WITH_ROLES, partial(_cells_with_roles, len(COLUMNS), _WITH_ROLES))
    return _sentence(block, rows, source, trees, _WITH_ROLES)


def _cells_with_roles(required: int, layout: Layout, line: str) -> list[str]:
    """A line has a column of roles for each predicate. They are joined as the layout's last column.

    Some tools write only the `required` columns, and leave out the predicates and the roles.
    """
    if len(row := cells(line)) < required:
        return row
    row[required:] = [cell or BLANK for cell in row[required:]]
    row += [BLANK] * (len(layout) - len(row))
    return [*row[: len(layout) - 1], " ".join(row[len(layout) - 1 :])]


def split_plus(lines: Iterable[str]) -> Iterator[tuple[int, tuple[Layout, list[str]]]]:
    """CoNLL-U Plus. Each sentence comes with the columns that were last declared."""
    layout: Layout = COLUMNS
    for start, block in conll.split(lines, hash_words=True):
        for number, line in enumerate(block, start):
            if declared := DECLARATION.match(line):
                layout = tuple(declared[1].split())
                if "FORM" not in layout or len(set(layout)) < len(layout):
                    raise TreeshiftError(
                        "global.columns has no FORM, or has a name twice",
                        "Name each column once, and add the words to a stand-off file.",
                        Location("", number),
                    )
        yield start, (layout, block)


def parse_plus(found: tuple[Layout, list[str]], source: Location, trees: bool) -> Sentence:
    layout, block = found
    if layout == COLUMNS:
        return conll.parse(block, source, trees)
    block = ["" if DECLARATION.match(line) else line for line in block]
    rows = _rows(block, source, layout)
    # A sentence whose arcs are not read is about to be parsed, and needs room for the result.
    return _sentence(block, rows, source, trees, layout if trees else _with(layout, CONLLX_SHORT))


def plus_header(sentence: Sentence) -> str:
    return f"# global.columns = {' '.join(_plus_layout(sentence))}\n"


def format_plus(sentence: Sentence) -> str:
    layout, extra = _plus_layout(sentence), sentence.extra_columns
    lines = [f"#{comment}" for comment in sentence.comments if not DECLARATION.match(f"#{comment}")]
    for line in conll.token_lines(sentence):
        row = dict(zip(COLUMNS, line.split("\t"), strict=False))
        row |= extra.rows.get(row["ID"], {}) if extra else {}
        lines.append("\t".join(row.get(name, BLANK) for name in layout))
    return "\n".join([*lines, "\n"])


def _plus_layout(sentence: Sentence) -> Layout:
    """The columns that the sentence came with, and more if it has gained annotation since."""
    if not sentence.extra_columns:
        return COLUMNS
    layout = sentence.extra_columns.layout
    columns = zip(*(line.split("\t") for line in conll.token_lines(sentence)), strict=False)
    filled = {
        name for name, column in zip(COLUMNS, columns, strict=False) if set(column) != {BLANK}
    }
    return layout if filled <= {"ID", *layout} else _with(layout, COLUMNS)


def _with(layout: Layout, wanted: Layout) -> Layout:
    return tuple(dict.fromkeys([*layout, *wanted]))


def _extra(layout: Layout) -> list[str]:
    return [name for name in layout if name not in COLUMNS]


def _rows(
    block: Sequence[str], source: Location, layout: Layout, cut: Callable[[str], list[str]] = cells
) -> dict[int, Row]:
    """The rows, by their places in the block. A `#` may be a word if FORM comes first."""
    rows: dict[int, Row] = {}
    for offset, line in enumerate(block):
        row = cut(line)
        fits = len(row) == len(layout)
        if not row or (line[0] == "#" and (layout[0] == "ID" or not fits or row[2:3] == ["="])):
            continue
        if not fits or "" in row:
            where = Location(source.file, (source.line or 1) + offset)
            raise conll.wrong_columns(row, layout, where)
        rows[offset] = {"ID": str(len(rows) + 1)} | dict(zip(layout, row, strict=True))
    return rows


def _sentence(
    block: list[str], rows: dict[int, Row], source: Location, trees: bool, layout: Layout = ()
) -> Sentence:
    """Read the rows as CoNLL-U. Each keeps its line, so that an error names the right one."""
    lines = [
        "\t".join(rows[offset].get(name, BLANK) for name in COLUMNS) if offset in rows else line
        for offset, line in enumerate(block)
    ]
    sentence = conll.parse_conllu(lines, source, trees)
    if layout:
        names = _extra(layout)
        values = {row["ID"]: {name: row[name] for name in names} for row in rows.values() if names}
        sentence.extra_columns = ExtraColumns(layout, values)
    return sentence
