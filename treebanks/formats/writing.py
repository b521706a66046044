"""Writing treebanks in any format."""

import hashlib
import io
import itertools
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from treebanks import files
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.catalogue import (
    BY_EXTENSION,
    CSV,
    FORMATS,
    PARQUET,
    TABLES,
    formatter,
    named,
)
from treebanks.formats.conll import has_projective_tree
from treebanks.formats.fitting import fit
from treebanks.formats.spreadsheets import csv_text
from treebanks.paths import extension, uncompressed_name
from treebanks.phrase import PhraseTree
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
_SENTENCES_AT_ONCE = 100
_BY_EXTENSION = BY_EXTENSION | {f".{name}": name for name in TABLES}


@dataclass
class Passage:
    """Some sentences fitted to a format. It is cheap to send to another process."""

    format: str
    sentences: list[str | Sentence] = field(default_factory=list)
    """The text of each sentence. In a numbered format, the sentence waits here for its number."""
    lost: Counter[str] = field(default_factory=Counter)
    """For each part that the format has no room for, the number of sentences that had it."""
    declarations: dict[str, Location | None] = field(default_factory=dict)
    """Each header that the sentences need, with the place of the first sentence that needs it."""
    rows: Any = None
    """For a table, the `tables.Rows` that take the place of `sentences`."""


def write(
    sentences: Iterable[Sentence], path: str | Path | TextIO | None, format: str | None = None
) -> None:
    """Write to a file in the format of its extension, or to standard output for `None`.

    The file appears only once it is complete. Sentences with no words are left out, and a warning
    says what the format could not keep. `path` may also be an open text stream.
    """
    if path is None or isinstance(path, str | os.PathLike):
        format = output_format(path, format)
        write_passages(passages(sentences, format), path, format)
        return
    format = output_format(None, format)
    lost: Counter[str] = Counter()
    for text in texts(passages(sentences, format), format, lost):
        path.write(text)
    _warn_of(lost)


def dumps(sentences: Iterable[Sentence] | Sentence, format: str | None = None) -> str:
    """The text that `write` would put in a file, for one sentence or for several.

    Without a `format`, the first sentence chooses CoNLL-U, brackets or export.
    """
    text = io.StringIO()
    write([sentences] if isinstance(sentences, Sentence) else sentences, text, format)
    return text.getvalue()


def output_format(path: str | Path | None, format: str | None) -> str | None:
    """The given format, or else that of the extension. `None` leaves it to the first sentence."""
    suffix = extension(path or "")
    if not format and suffix and suffix not in _BY_EXTENSION:
        known = (e for e, name in _BY_EXTENSION.items() if name in TABLES or FORMATS[name].format)
        raise TreeshiftError(
            f"the extension {suffix} names no format",
            f"Use one of {', '.join(known)}.",
            Location(str(path)),
        )
    format = format or _BY_EXTENSION.get(suffix)
    if format == PARQUET and path and (plain := uncompressed_name(path)) != str(path):
        raise TreeshiftError(
            "Parquet is compressed already", f"Write {plain} instead.", Location(str(path))
        )
    if format and format not in TABLES:
        formatter(format)
    return format


def passages(sentences: Iterable[Sentence], format: str | None) -> Iterator[Passage]:
    wanted = (each for each in sentences if each.words)
    while some := list(itertools.islice(wanted, _SENTENCES_AT_ONCE)):
        format = format or _natural_format(some[0])
        yield _table_passage(some, format) if format in TABLES else _passage(some, format)


def _passage(sentences: list[Sentence], format: str) -> Passage:
    passage, writer, spell = Passage(format), named(format), formatter(format)
    for sentence in sentences:
        sentence = fit(sentence, writer.keeps, passage.lost)
        if writer.declaration:
            passage.declarations.setdefault(writer.declaration(sentence), sentence.source)
        passage.sentences.append(sentence if writer.numbered else spell(sentence, 0))
    return passage


def _table_passage(sentences: list[Sentence], format: str) -> Passage:
    from treebanks.formats.tables import rows_of

    passage = Passage(format)
    passage.rows = rows_of([fit(each, TABLES[format], passage.lost) for each in sentences])
    return passage


def _batches(parts: Iterable[Passage], lost: Counter[str]) -> Iterator[Any]:
    """The pieces of one table. With no sentences, there is still one, which names the columns."""
    from treebanks.formats.tables import Numbering, rows_of

    numbering, is_empty = Numbering(), True
    for part in parts:
        yield numbering.completed(part.rows)
        lost.update(part.lost)
        is_empty = False
    if is_empty:
        yield numbering.completed(rows_of([]))


def texts(parts: Iterable[Passage], format: str | None, lost: Counter[str]) -> Iterator[str]:
    """The pieces of one file. What it cannot keep is added to `lost`."""
    if format == CSV:
        from treebanks.formats.tables import IN_FIRST_ROW

        for number, batch in enumerate(_batches(parts, lost)):
            shown = [name for name in batch.schema.names if name not in IN_FIRST_ROW]
            yield csv_text(batch.select(shown), has_header=not number)
        return
    numbers, declared = itertools.count(1), None
    yield named(format).header if format else ""
    for part in parts:
        if format is None:
            format = part.format
            yield named(format).header
        for declaration, source in part.declarations.items():
            if declared is None:
                yield (declared := declaration)
            elif declaration != declared:
                raise TreeshiftError(
                    "the sentence has other columns than those before it",
                    "Write it to another file, or write .conllu.",
                    source,
                )
        spell = formatter(part.format)
        yield "".join(s if isinstance(s, str) else spell(s, next(numbers)) for s in part.sentences)
        lost.update(part.lost)
    yield named(format).footer if format else ""


def write_passages(parts: Iterable[Passage], path: str | Path | None, format: str | None) -> None:
    lost: Counter[str] = Counter()
    with files.open_output(path) as stream:
        if format == PARQUET:
            from treebanks.formats import parquet

            if not hasattr(stream, "buffer") or stream.isatty():
                raise TreeshiftError("Parquet is not text", "Write it to a file.")
            parquet.write(_batches(parts, lost), stream.buffer)
            return
        for text in texts(parts, format, lost):
            stream.write(text)
            if files.is_stream(path):
                stream.flush()  # The program at the other end may be waiting for it.
    _warn_of(lost)


def _warn_of(lost: Counter[str]) -> None:
    for what, count in lost.items():
        log.warning(
            f"The output's format cannot keep the {what} of {count:,} sentence{'s' * (count > 1)}."
        )


def checksum(sentences: Iterable[Sentence]) -> str:
    """The SHA-256 of the sentences as CoNLL-U, brackets or export, whichever suits them."""
    digest = hashlib.sha256()
    for count, sentence in enumerate(sentences, 1):
        digest.update(formatter(_natural_format(sentence))(sentence, count).encode())
    return digest.hexdigest()


def _natural_format(sentence: Sentence) -> str:
    if isinstance(sentence, PhraseTree):
        return "mrg" if sentence.scheme == "penn" else "export"
    if has_projective_tree(sentence) and not (sentence.comments or sentence.extra_lines):
        return "conll"
    return "conllup" if sentence.extra_columns else "conllu"
