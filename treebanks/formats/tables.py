"""Trees as an Arrow table, with a row for each word, or for each node of a phrase tree.

The rows are made from the JSON form of the trees. Importing this module imports pyarrow.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from treebanks.errors import Location, TreeshiftError
from treebanks.formats.conll import multiword_tokens
from treebanks.formats.jsonl import to_dict
from treebanks.phrase import PhraseTree
from treebanks.sentence import BLANK, Sentence

_TEXT, _INTEGER, _REAL = pa.string(), pa.int64(), pa.float64()
_PLACE = {"document": _INTEGER, "doc_id": _TEXT, "sentence": _INTEGER}
_OF_SENTENCE = {"sent_id": _TEXT, "rank": _INTEGER, "score": _REAL}
_MEASURES = {"start": _INTEGER, "end": _INTEGER, "confidence": _REAL, "sentence_confidence": _REAL}
_NOTES = {"comments": pa.list_(_TEXT), "extra_lines": _TEXT, "extra_columns": _TEXT}
_STYLE = {"scheme": _TEXT, "wrapper": _TEXT}
IN_FIRST_ROW = (*_NOTES, *_STYLE)
"""Only a sentence's first row has these. They let the trees be read back without loss."""
WORDS = pa.schema(
    _PLACE
    | _OF_SENTENCE
    | {"id": _INTEGER, **dict.fromkeys(["form", "lemma", "upos", "xpos", "feats"], _TEXT)}
    | {"head": _INTEGER, **dict.fromkeys(["deprel", "deps", "misc", "token"], _TEXT)}
    | _MEASURES
    | _NOTES
)
NODES = pa.schema(
    _PLACE
    | _OF_SENTENCE
    | {"node": _INTEGER, "parent": _INTEGER, "label": _TEXT, "function": _TEXT}
    | dict.fromkeys(["word", "first_word", "last_word"], _INTEGER)
    | dict.fromkeys(["form", "lemma", "upos", "feats", "deps", "misc", "morphology"], _TEXT)
    | {"is_head": pa.bool_(), "empty": _TEXT, "filler": _INTEGER, "parallel": _INTEGER}
    | {"secondary": _TEXT}
    | _MEASURES
    | _NOTES
    | _STYLE
)
JSON_KEYS = {"form": "words", "lemma": "lemmas", "head": "heads", "deprel": "deprels"} | {
    name: name for name in ("upos", "xpos", "feats", "deps", "misc")
}
"""The key in the JSON form for each column of a word."""
BLANKS = dict.fromkeys(["lemma", "upos", "xpos", "feats", "deprel", "deps", "misc"], BLANK) | (
    dict.fromkeys(["function", "morphology", "empty", "secondary", "extra_lines"], "")
)
"""The value in the JSON form that a null in each of these columns stands for."""
Columns = dict[str, list[Any]]


@dataclass(frozen=True, slots=True)
class Row(Location):
    """Where a sentence starts in a table, and the document that the table puts it in."""

    document: int | None = None
    doc_id: str | None = None


class _Mark(NamedTuple):
    """What it takes to number a sentence and its document."""

    size: int
    source: Location | None
    newdoc: str | None
    """The id in its `newdoc` comment, which may be "". `None` if it has no such comment."""
    rank: int | None


class Rows(NamedTuple):
    """The rows of some trees, without the columns that depend on the trees before them."""

    columns: Any
    marks: list[_Mark]
    of_phrases: bool


def rows_of(trees: Sequence[Sentence]) -> Rows:
    of_phrases = bool(trees) and isinstance(trees[0], PhraseTree)
    by_row: Columns = defaultdict(list)
    by_tree: Columns = defaultdict(list)
    marks = []
    for tree in trees:
        if isinstance(tree, PhraseTree) != of_phrases:
            raise _mixed(tree.source)
        values = to_dict(tree)
        columns = _node_columns(values) if of_phrases else _word_columns(values, tree)
        size = len(columns["form"])
        columns["confidence"] = values["confidence"] or [None] * size
        for name, column in columns.items():
            by_row[name] += column
        extra = values.get("extra_columns")
        values |= {"sent_id": values["id"], "extra_columns": extra and json.dumps(extra)}
        for name in (*_OF_SENTENCE, "sentence_confidence", *IN_FIRST_ROW):
            by_tree[name].append(values.get(name))
        marks.append(_Mark(size, tree.source, _newdoc(tree), values["rank"]))
    schema = NODES if of_phrases else WORDS
    arrays = _arrays(schema, by_row, by_tree, [mark.size for mark in marks])
    return Rows(pa.record_batch(arrays), marks, of_phrases)


def _word_columns(values: dict[str, Any], tree: Sentence) -> Columns:
    nothing: list[Any] = [None] * len(tree)
    columns: dict[str, Any] = {name: values.get(key, nothing) for name, key in JSON_KEYS.items()}
    tokens = nothing.copy()
    for first, last, form in multiword_tokens(tree):
        tokens[first - 1 : last] = [form] * (last - first + 1)
    starts, ends = zip(*tree.offsets, strict=True) if tree.offsets else (nothing, nothing)
    columns.update(id=range(1, len(tree) + 1), token=tokens, start=starts, end=ends)
    return columns


def _node_columns(values: dict[str, Any]) -> Columns:
    columns = values["nodes"]
    words, parents = columns["word"], columns["parent"]
    for name in ("form", "lemma", "upos", "feats", "deps", "misc"):
        columns[name] = list(map([None, *values[JSON_KEYS[name]]].__getitem__, words))
    first, last = words.copy(), words.copy()
    for node in range(len(words) - 1, 0, -1):
        if first[node]:
            parent = parents[node] - 1
            first[parent] = min(first[parent] or first[node], first[node])
            last[parent] = max(last[parent], last[node])
    offsets = [(None, None), *(values["offsets"] or [(None, None)] * len(values["words"]))]
    columns["start"] = [offsets[word][0] for word in first]
    columns["end"] = [offsets[word][1] for word in last]
    return columns | {"node": range(1, len(words) + 1), "first_word": first, "last_word": last}


def _arrays(schema: Any, by_row: Columns, by_tree: Columns, sizes: list[int]) -> dict[str, Any]:
    trees = np.repeat(np.arange(len(sizes)), sizes)
    of_each_row = pa.array(trees)
    of_first_row = pa.array(trees, mask=np.diff(trees, prepend=-1) == 0)
    arrays = {}
    for name in schema.names[len(_PLACE) :]:
        array = pa.array(by_tree.get(name) or by_row[name], schema.field(name).type)
        if name in BLANKS:
            is_blank = pc.equal(array, pa.scalar(BLANKS[name], _TEXT))
            array = pc.if_else(is_blank, pa.scalar(None, _TEXT), array)
        if name in by_tree:
            array = array.take(of_first_row if name in IN_FIRST_ROW else of_each_row)
        arrays[name] = array
    return arrays


def _newdoc(tree: Sentence) -> str | None:
    for comment in tree.comments:
        key, _, value = comment.partition("=")
        if key.strip() in ("newdoc", "newdoc id"):
            return value.strip()
    return None


def _mixed(source: Location | None) -> TreeshiftError:
    return TreeshiftError(
        "one table cannot hold both phrase trees and other sentences",
        "Make a table of each kind, or write .jsonl.",
        source,
    )


class Numbering:
    """Counts the documents and the sentences of one table, as its rows come in order.

    A document starts at a `newdoc` comment, and at each file. The trees of one k-best list share
    their sentence's number.
    """

    def __init__(self) -> None:
        self._document = self._sentence = self._rank = 0
        self._doc_id: str | None = None
        self._origin: Any = ()
        self._of_phrases: bool | None = None

    def completed(self, rows: Rows) -> Any:
        """The rows as a `RecordBatch` with all its columns."""
        if self._of_phrases not in (None, rows.of_phrases):
            raise _mixed(rows.marks[0].source)
        self._of_phrases = rows.of_phrases
        places = [self._place(mark) for mark in rows.marks]
        trees = np.repeat(np.arange(len(places)), [mark.size for mark in rows.marks])
        first = [
            pa.array([place[index] for place in places], kind).take(trees)
            for index, kind in enumerate(_PLACE.values())
        ]
        return pa.record_batch([*first, *rows.columns.columns], NODES if rows.of_phrases else WORDS)

    def _place(self, mark: _Mark) -> tuple[int, str | None, int]:
        is_next_best = self._rank and mark.rank == self._rank + 1
        self._rank = mark.rank or 0
        if not is_next_best:
            self._sentence += 1
            origin, name = _origin(mark.source)
            if mark.newdoc is not None or origin != self._origin:
                self._document += 1
                self._origin, self._doc_id = origin, mark.newdoc or name
        return self._document, self._doc_id, self._sentence


def _origin(source: Location | None) -> tuple[Any, str | None]:
    """A key that identifies the sentence's file or document, and a short name for it."""
    if isinstance(source, Row):
        return (source.file, source.document, source.doc_id), source.doc_id
    return (source.file, os.path.basename(source.file)) if source else (None, None)


def table_of(items: Iterable[Any]) -> Any:
    """The table of some trees, or of some documents that are each a list of trees."""
    items = [items] if isinstance(items, Sentence) else list(items)
    are_documents = bool(items) and all(isinstance(each, list) for each in items)
    trees = [tree for document in items for tree in document] if are_documents else items
    if others := [each for each in trees if not isinstance(each, Sentence)]:
        raise TreeshiftError(
            f"a table cannot be made of an object of type {type(others[0]).__name__}",
            "Give a list of trees, or a list of trees for each document.",
        )
    rows = rows_of(trees)
    table = pa.table(Numbering().completed(rows))
    if not are_documents:
        return table
    numbers = np.repeat(np.arange(1, len(items) + 1), list(map(len, items)))
    column = np.repeat(numbers, [mark.size for mark in rows.marks])
    return table.set_column(0, "document", pa.array(column, _INTEGER))
