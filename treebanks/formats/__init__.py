"""Reading and writing treebanks in any format, one sentence at a time."""

import hashlib
import itertools
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from treebanks import files
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.brackets import COMMENT_MARKS
from treebanks.formats.catalogue import BY_EXTENSION, Format, named
from treebanks.formats.fitting import fit
from treebanks.formats.hub import read_parquet
from treebanks.phrase import PhraseTree
from treebanks.sentence import Sentence

__all__ = ["read", "write"]

log = logging.getLogger(__name__)
_LINES_TO_DETECT = 200
_PARQUET = ".parquet"
_SIGNS = {
    "conllu": r"# sent_id|[0-9]+([-.][0-9]+)?(\t[^\t]*){5}|1( +\S+){5} +([0-9]+|_)( +\S+){3} *$",
    "export": r"#FORMAT [34]|#BOS [0-9]|#BOT [A-Z]",
    "xml": r"\s*<(\?xml|corpus|!DOCTYPE)\b",
    "discbracket": r"\s*\(.*\([^\s()]+ [0-9]+=[^\s()]+\)",
    "mrg": r"\s*\((\s*\([^\s()]|[^\s()]+\s+\([^\s()]|(TOP|ROOT)\s*$)",
}


def read(
    path: str | Path,
    format: str | None = None,
    encoding: str | None = None,
    *,
    trees: bool = True,
    on_error: Callable[[TreeshiftError], None] | None = None,
) -> Iterator[Sentence]:
    """Stream the sentences of a file, a folder, a glob or "-" (standard input).

    With `trees=False`, the heads of a CoNLL file are not read, and need not be valid. A bad
    sentence raises `TreeshiftError`, or is passed to `on_error` and skipped.
    """
    if format is not None:
        named(format)
    # Outside the generator, so that a missing file is reported before the first sentence is due.
    paths = find_treebank_files(path)
    return (each for file in paths for each in _read_file(file, format, encoding, trees, on_error))


def find_treebank_files(path: str | Path) -> list[str]:
    return files.find_files(path, [*BY_EXTENSION, _PARQUET])


def _read_file(
    file: str,
    format: str | None,
    encoding: str | None,
    trees: bool,
    on_error: Callable[[TreeshiftError], None] | None,
) -> Iterator[Sentence]:
    if files.extension(file) == _PARQUET:
        yield from read_parquet(file)
        return
    name, by_extension = files.display_name(file), BY_EXTENSION.get(files.extension(file))
    # NEGRA and TIGER are distributed in Latin-1, which an export file cannot declare.
    lines = files.read_lines(file, encoding, latin1=(format or by_extension) == "export")
    start = list(itertools.islice(lines, _LINES_TO_DETECT))
    reader = named(format or _detect(by_extension, start))
    try:
        for line, block in reader.split(itertools.chain(start, lines)):
            try:
                yield reader.parse(block, Location(name, line), trees)
            except TreeshiftError as error:
                if on_error is None:
                    raise
                on_error(error)
    except TreeshiftError as error:
        error.where = Location(name, error.where.line if error.where else None)
        raise


def _detect(by_extension: str | None, start: list[str]) -> str:
    """An extension is trusted, but for `.txt`, under which treebanks of all kinds are passed on."""
    if by_extension not in (None, "txt"):
        return str(by_extension)
    for line in filter(str.strip, start):
        for name, sign in _SIGNS.items():
            if re.match(sign, line) and (name != "conllu" or not by_extension or _is_conll(start)):
                return name
        if not line.startswith(COMMENT_MARKS):
            break
    return "txt"


def _is_conll(start: list[str]) -> bool:
    return any(line.count("\t") == 9 for line in start)


def write(
    sentences: Iterable[Sentence], path: str | Path | None, format: str | None = None
) -> None:
    """Write to a file in the format of its extension, or to standard output for `None`.

    The file appears only once it is complete. Sentences with no words are left out, and a warning
    says what the format could not keep.
    """
    format = format or _by_extension(path)
    writer = named(format) if format else None
    lost: Counter[str] = Counter()
    with files.open_output(path) as stream:
        stream.write(writer.header if writer else "")
        for count, sentence in enumerate((each for each in sentences if each.words), 1):
            if writer is None:
                writer = _natural_format(sentence)
                stream.write(writer.header)
            stream.write(writer.format(fit(sentence, writer.keeps, lost), count))
        stream.write(writer.footer if writer else "")
    for what, count in lost.items():
        log.warning(
            f"The output's format cannot keep the {what} of {count:,} sentence{'s' * (count > 1)}."
        )


def checksum(sentences: Iterable[Sentence]) -> str:
    """The SHA-256 of the sentences as CoNLL-U, brackets or export, whichever suits them."""
    digest = hashlib.sha256()
    for count, sentence in enumerate(sentences, 1):
        digest.update(_natural_format(sentence).format(sentence, count).encode())
    return digest.hexdigest()


def _by_extension(path: str | Path | None) -> str | None:
    suffix = files.extension(path or "")
    if suffix and suffix not in BY_EXTENSION:
        raise TreeshiftError(
            f"the extension {suffix} names no format",
            f"Use one of {', '.join(BY_EXTENSION)}.",
            Location(str(path)),
        )
    return BY_EXTENSION.get(suffix)


def _natural_format(sentence: Sentence) -> Format:
    if isinstance(sentence, PhraseTree):
        return named("mrg" if sentence.scheme == "penn" else "export")
    return named("conllu")
