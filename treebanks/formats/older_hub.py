"""The layout of the Hub's older `universal_dependencies` dataset.

It has no IDs. Multiword tokens and empty nodes stand among the words with the head "None", and
FEATS, DEPS and MISC are Python values as `str` prints them.
"""

import ast
from collections.abc import Mapping
from typing import Any

from treebanks.sentence import BLANK

_NONE = "None"
_ID, _FORM, _LEMMA, _UPOS, _XPOS, _FEATS, _HEAD, _DEPREL, _DEPS, _MISC = range(10)


def is_older(row: Mapping[str, Any]) -> bool:
    return "idx" in row or any(_NONE in (row.get(name) or ()) for name in ("head", "feats", "misc"))


def as_conllu(rows: list[list[str]], text: str) -> list[list[str]]:
    """The ten columns of each row, with its true ID and with values as CoNLL-U spells them."""
    rows = [[*row[:_XPOS], *map(_spelled, row[_XPOS:])] for row in rows]
    if all(row[_HEAD] == BLANK for row in rows):
        return rows
    rest = "".join(text.split())
    words = empty_nodes = last_covered = 0
    for index, row in enumerate(rows):
        if row[_HEAD] != BLANK:
            words, empty_nodes = words + 1, 0
            row[_ID] = str(words)
            if words > last_covered:
                rest = _after(rest, row)
        elif _is_token(row):
            rest = _after(rest, row)
            last_covered = words + _words_in(row[_FORM], rows[index + 1 :], rest)
            row[_ID] = f"{words + 1}-{last_covered}"
        else:
            empty_nodes += 1
            row[_ID] = f"{words}.{empty_nodes}"
    return rows


def _spelled(cell: str) -> str:
    if cell.startswith("{'"):
        pairs = ast.literal_eval(cell).items()
        return "|".join(key if value is None else f"{key}={value}" for key, value in pairs)
    if cell.startswith("[("):
        # The head 8.1 is printed as (8, '.', 1).
        return "|".join(
            f"{''.join(map(str, head)) if isinstance(head, tuple) else head}:{label}"
            for label, head in ast.literal_eval(cell)
        )
    return BLANK if cell == _NONE else cell


def _is_token(row: list[str]) -> bool:
    """Whether it is a multiword token. An empty node lacks a head too, but has a tag or DEPS."""
    return row[_HEAD] == row[_UPOS] == row[_DEPS] == BLANK


def _after(text: str, row: list[str]) -> str:
    return text.removeprefix("".join(row[_FORM].split()))


def _words_in(token: str, following: list[list[str]], text_after: str) -> int:
    """The number of words in a multiword token, which this layout does not record.

    They are the words that spell the token, or else those before the text that follows it.
    """
    forms = []
    for row in following:
        if _is_token(row):
            break
        if row[_HEAD] != BLANK:
            forms.append(row[_FORM])
    sizes = range(2, len(forms) + 1)
    for size in sizes:
        if "".join(forms[:size]).lower() == token.lower():
            return size
    for size in sizes:
        if text_after.startswith("".join("".join(forms[size:]).split())):
            return size
    return 2
