"""Parquet files: writing and reading our tables, and reading those of the Hub's UD datasets."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import chain, pairwise
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from treebanks.errors import Location, TreeshiftError, gist
from treebanks.files import is_stream
from treebanks.formats import hub
from treebanks.formats.json_checks import sentence_of
from treebanks.formats.limits import too_large
from treebanks.formats.parquet_checksum import ChecksummedOutput, is_damaged
from treebanks.formats.passed_over import pass_over
from treebanks.formats.tables import BLANKS, IN_FIRST_ROW, JSON_KEYS, NODES, WORDS, Columns, Row
from treebanks.paths import display_name, uncompressed_name
from treebanks.phrase import MAX_NODES
from treebanks.sentence import Sentence

_ROWS_IN_A_GROUP, _ROWS_AT_ONCE = 100_000, 10_000
_OF_NODES = "label parent word function is_head morphology empty filler parallel secondary".split()
_READ = {"document", "doc_id", "sentence", "sent_id", "id", "node", "start", "end"}
_READ |= {*JSON_KEYS, *_OF_NODES, *IN_FIRST_ROW}
"""The other columns only repeat what these say."""


def write(batches: Iterable[Any], stream: BinaryIO) -> None:
    """Write one or more Arrow batches. Memory holds one group of rows at a time."""
    rest, output = iter(batches), ChecksummedOutput(stream)
    first = next(rest)
    options = {"compression": "zstd", "write_page_checksum": True}
    with parquet.ParquetWriter(output, first.schema, **options) as writer:
        group, size = [], 0
        for batch in chain([first], rest):
            group.append(batch)
            if (size := size + len(batch)) >= _ROWS_IN_A_GROUP:
                writer.write_table(pa.Table.from_batches(group))
                output.pass_on()
                group, size = [], 0
        if size:
            writer.write_table(pa.Table.from_batches(group))
    output.finish()


def sentences(path: str, trees: bool) -> Iterator[Callable[[], Sentence]]:
    """The file's sentences, each as a function that builds it. Errors give rows as lines."""
    if is_stream(path) or uncompressed_name(path) != path:
        raise TreeshiftError(
            "Parquet cannot be read from a pipe or from a compressed file",
            "Save it as a plain .parquet file.",
            Location(display_name(path)),
        )
    try:
        if is_damaged(path):
            raise TreeshiftError(
                "the file is damaged: its checksum is wrong", "Copy it again.", Location(path)
            )
        with parquet.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
            names = file.schema_arrow.names
            if "tokens" in names:
                yield from hub.parquet_rows(file, path, trees)
            elif "form" in names and ("id" in names or "node" in names):
                yield from _split(file, NODES if "node" in names else WORDS, path, trees)
            else:
                raise TreeshiftError(
                    "the table has no columns id and form, and no tokens column",
                    f"Use the columns that Treeshift writes, or those of {hub.UD_REPOSITORY}.",
                    Location(path),
                )
    except (OSError, ValueError, pa.ArrowException) as error:
        raise TreeshiftError(
            f"this is not a Parquet file, or it is damaged ({gist(error)})", where=Location(path)
        ) from None


def _split(file: Any, schema: Any, path: str, trees: bool) -> Iterator[Callable[[], Sentence]]:
    """A sentence starts at each word 1 or node 1, and wherever the column `sentence` changes."""
    for name in file.schema_arrow.names:
        if name not in schema.names:
            pass_over(f"column {name}")
    names = [name for name in schema.names if name in _READ and name in file.schema_arrow.names]
    counter = "node" if schema is NODES else "id"
    table, before = pa.schema(map(schema.field, names)).empty_table(), 0
    batches = file.iter_batches(_ROWS_AT_ONCE, columns=names, use_threads=False)
    for batch in chain(batches, [None]):
        if batch is not None:
            table = pa.concat_tables([table, _typed(batch, table.schema, path)])
        is_start = table[counter].to_numpy() == 1
        is_start[:1] = True
        if "sentence" in names:
            is_start[1:] |= abs(np.diff(table["sentence"].to_numpy())) > 0
        # The last sentence may go on in the next batch.
        starts = [*np.flatnonzero(is_start).tolist(), *[len(table)] * (batch is None)] or [0]
        # A process that parses none of these sentences need not convert them.
        columns = cache(partial(_lists, table))
        for start, stop in pairwise(starts):
            yield partial(_sentence, columns, slice(start, stop), path, before + start + 1, trees)
        table, before = table.slice(starts[-1]), before + starts[-1]
        if len(table) > MAX_NODES:
            raise too_large(before + 1, path)


def _typed(batch: Any, schema: Any, path: str) -> Any:
    """Cast the columns to our types. pandas, for one, turns integers with nulls into reals."""
    columns = []
    for field in schema:
        try:
            columns.append(batch[field.name].cast(field.type))
        except (pa.ArrowException, KeyError) as error:
            raise TreeshiftError(
                f"the column {field.name} does not hold values of the type {field.type} "
                f"({gist(error)})",
                "Convert it.",
                Location(path),
            ) from None
    return pa.table(columns, schema=schema)


def _lists(table: Any) -> Columns:
    return {
        name: (table[name].fill_null(BLANKS[name]) if name in BLANKS else table[name]).to_pylist()
        for name in table.column_names
    }


def _sentence(
    lists: Callable[[], Columns], rows: slice, path: str, row: int, trees: bool
) -> Sentence:
    columns = {name: column[rows] for name, column in lists().items()}
    first = {name: column[0] for name, column in columns.items()}
    source = Row(path, row, first.get("document"), first.get("doc_id"))
    values = {name: first[name] for name in IN_FIRST_ROW if name in first}
    counter = "node" if "node" in columns else "id"
    if columns[counter] != list(range(1, len(columns[counter]) + 1)):
        raise TreeshiftError(
            f"the column {counter} does not count 1, 2, 3 in the sentence that starts in this row",
            f"Keep all the rows of a sentence, and sort them by sentence, rank and {counter}.",
            source,
        )
    if counter == "node":
        values["nodes"] = {name: columns.get(name) for name in _OF_NODES}
        words = sorted((word, index) for index, word in enumerate(columns.get("word", ())) if word)
        of_words = {*JSON_KEYS, "start", "end"}.intersection(columns)
        columns = {name: [columns[name][index] for _, index in words] for name in of_words}
    values |= {key: columns.get(name) for name, key in JSON_KEYS.items()}
    if "end" in columns and any(start is not None for start in columns.get("start", ())):
        values["offsets"] = list(map(list, zip(columns["start"], columns["end"], strict=True)))
    if extra := values.get("extra_columns"):
        try:
            values["extra_columns"] = json.loads(extra)
        except (ValueError, RecursionError):
            raise TreeshiftError("extra_columns is not JSON", "Leave it out.", source) from None
    return sentence_of(values | {"id": first.get("sent_id")}, source, trees)
