"""CSV whose words stay text in a spreadsheet."""

import re
from typing import Any

FORMULA = r"\s*[-+=@－＋＝＠]|[\t\r]"
"""A spreadsheet would run a cell that starts like this, unless it is a number."""
_PLAIN_INTEGER = r"(?:0|[1-9][0-9]{0,10})\Z"
_NUMBER_OR_DATE = r"\W*+\d[\W\d]*+(?:[eE][-+]?\d+)?\Z"
_ALTERED = re.compile(rf"(?!{_PLAIN_INTEGER})(?:{FORMULA}|{_NUMBER_OR_DATE}|(?i:true|false)\Z)")
"""A spreadsheet would also turn 007 into 7, 1/2 into a date, and true into TRUE."""


def csv_text(batch: Any, has_header: bool) -> str:
    """The rows of an Arrow batch. An apostrophe marks as text each string that needs that."""
    import pyarrow as pa
    from pyarrow import csv

    def as_text(column: Any) -> Any:
        coded = column.dictionary_encode()  # Few of a column's values are distinct.
        values = coded.dictionary.to_pylist()
        if not any(map(_ALTERED.match, values)):
            return column
        marked = ["'" + each if _ALTERED.match(each) else each for each in values]
        return pa.array(marked).take(coded.indices)

    columns = [as_text(each) if each.type == pa.string() else each for each in batch.columns]
    sink = pa.BufferOutputStream()
    options = csv.WriteOptions(include_header=has_header, quoting_header="none")
    csv.write_csv(pa.record_batch(columns, batch.schema), sink, options)
    return str(sink.getvalue(), "utf-8")
