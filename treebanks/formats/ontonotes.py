"""OntoNotes in the columns of the CoNLL-2011 and 2012 shared tasks.

A row has a document, a part, a word's number from 0, the word, its tag, its bit of the tree and its
lemma. The bit is the brackets around the word, which is a `*`. Senses, roles and entities follow.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from treebanks.errors import Location, TreeshiftError
from treebanks.formats import brackets, conll
from treebanks.formats.escapes import escape_label, escape_word, unescape_word
from treebanks.sentence import BLANK, ExtraColumns, Sentence

PARSE_BIT = re.compile(r"((?:\([^\s()*]+)*+)\*(\)*)")
_NO_VALUE = "-"
_EXTRA = ("ONTONOTES:DOCUMENT", "ONTONOTES:PART", "ONTONOTES:SEMANTICS")


def split(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """The lines of each sentence. Comments are dropped, since each row names its document."""
    return conll.split("" if line.startswith("#") else line for line in lines)


def parse(block: list[str], source: Location, trees: bool) -> Sentence:
    rows = [line.split() for line in block]
    for word, row in enumerate(rows):
        if (
            len(row) < 6
            or row[2] != str(word)
            or not (row[5] == _NO_VALUE or PARSE_BIT.fullmatch(row[5]))
        ):
            raise TreeshiftError(
                f"the line is not word {word} of an OntoNotes sentence",
                "Give the document, part, number from 0, word, tag and a parse bit such as (NP*.",
                Location(source.file, (source.line or 1) + word),
            )
    lemmas = [BLANK if row[6:7] in ([], [_NO_VALUE]) else row[6] for row in rows]
    values = {
        str(number): dict(zip(_EXTRA, [*row[:2], " ".join(row[7:]) or BLANK], strict=True))
        for number, row in enumerate(rows, 1)
    }
    extra = ExtraColumns((*conll.COLUMNS, *_EXTRA), values)
    return replace(_tree(rows, source, trees), lemmas=lemmas, extra_columns=extra)


def _tree(rows: list[list[str]], source: Location, trees: bool) -> Sentence:
    if not trees or all(row[5] in (_NO_VALUE, "*") for row in rows):
        words = [unescape_word(row[3]) for row in rows]
        return Sentence(words, xpos=[row[4] for row in rows], source=source)
    text = "".join(
        bit.replace("*", f"({escape_label(tag)} {escape_word(word)})")
        for _, _, _, word, tag, bit, *_ in rows
    )
    (_, tokens), *others = brackets.split([text])
    if others or any(row[5] == _NO_VALUE for row in rows):
        raise TreeshiftError("the parse bits do not make one tree", "Balance them.", source)
    return brackets.parse_penn(tokens, source, trees)
