"""The one place where bytes become lines, and where output reaches the disk."""

import codecs
import io
import logging
import os
import re
import sys
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from itertools import takewhile
from pathlib import Path
from typing import TextIO

from treebanks.compression import DAMAGE, Bytes, packing, unpacked
from treebanks.errors import Location, TreeshiftError, gist
from treebanks.paths import STANDARD_STREAM, display_name
from treebanks.undecodable import START_BYTES, UNDECODED, not_text

log = logging.getLogger(__name__)
MAX_LINE = 50_000_000
_PIECE_BYTES = 1 << 16
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# Where Latin-1 has control codes, which no text uses, Windows has quotes, dashes and the euro.
_WINDOWS_1252 = {
    code: char for code in range(0x80, 0xA0) if (char := bytes([code]).decode("cp1252", "ignore"))
}

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_lines(path: str, encoding: str | None = None, strict: bool = True) -> Iterator[str]:
    """The lines of one file, which may be compressed. See `decoded_lines`."""
    for name, stream in open_input(path, ()):
        yield from decoded_lines(stream, name, encoding, strict=strict)


def open_input(path: str, extensions: Collection[str]) -> Iterator[tuple[str, Bytes]]:
    """The name and bytes of a file, or of each file with one of `extensions` in a zip archive."""
    name = display_name(path)
    with _reading(name), ExitStack() as stack:
        is_file = path != STANDARD_STREAM
        raw = stack.enter_context(open(path, "rb")) if is_file else sys.stdin.buffer
        yield from unpacked(raw, name, extensions)


def decoded_lines(
    raw: Bytes, name: str, encoding: str | None, latin1: bool = False, strict: bool = True
) -> Iterator[str]:
    """The lines without their ends or a byte-order mark.

    With `latin1`, a file whose first accented line has no UTF-8 is read as Latin-1, with a notice.
    Unless `strict`, a line that is not text comes through, and `is_text` tells it from the others.
    """
    number = 0
    with _reading(name):
        start = raw.peek(START_BYTES)
        codec = _choose_encoding(start, encoding)
        undecided, latin1 = latin1 and not encoding and codec == "utf-8", False
        # Bad bytes become lone surrogates, so that the error can name their line.
        text = io.TextIOWrapper(raw, codec, errors="surrogateescape")
        try:
            while line := text.readline(MAX_LINE):
                number += 1
                if len(line) == MAX_LINE or "\0" in line or not line.isascii():
                    if undecided and not line.isascii() and UNDECODED.sub("", line).isascii():
                        log.warning(f"{name} is not UTF-8: reading it as Latin-1 (see encoding=).")
                        latin1 = True
                    undecided = False
                    if latin1:
                        line = line.encode(errors="surrogateescape").decode("latin-1")
                        line = line.translate(_WINDOWS_1252)
                    line = _checked(line, Location(name, number))
                    if strict and not is_text(line):
                        raise not_text(start, line, codec, Location(name, number))
                yield line.removesuffix("\n")
        except UnicodeError:
            raise not_text(start, "", codec, Location(name, number + 1)) from None
        finally:
            if not raw.closed:  # It is for its owner to close, and may be standard input.
                text.detach()


def decoded_pieces(raw: Bytes, name: str, encoding: str | None) -> Iterator[str]:
    """The text with its line ends as they are, in pieces of a bounded size."""
    with _reading(name):
        start = raw.peek(START_BYTES)
        codec = _choose_encoding(start, encoding)
        decoder = codecs.getincrementaldecoder(codec)("surrogateescape")
        line, mark, data = 1, "\ufeff", b"..."
        while data:
            data = raw.read1(_PIECE_BYTES)
            try:
                piece = decoder.decode(data, final=not data).removeprefix(mark)
            except UnicodeError:
                raise not_text(start, "", codec, Location(name, line)) from None
            if not is_text(piece):
                lines = piece.split("\n")
                good = len(list(takewhile(is_text, lines)))
                raise not_text(start, lines[good], codec, Location(name, line + good))
            line, mark = line + piece.count("\n"), ""
            yield piece


def encoding_of(raw: Bytes) -> str:
    """The encoding that a file declares, or else UTF-8, by Python's name for it."""
    return codecs.lookup(_choose_encoding(raw.peek(START_BYTES), None)).name


def is_text(line: str) -> bool:
    return "\0" not in line and not UNDECODED.search(line)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        cause = getattr(error, "strerror", None) or gist(error) or "it ends too early"
        raise TreeshiftError(f"cannot read the file ({cause})", where=Location(name)) from None


def _choose_encoding(start: bytes, requested: str | None) -> str:
    for mark, codec in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return codec
    if not requested and (declared := _XML_ENCODING.match(start)):
        requested = declared[1].decode()
    try:
        "".encode(requested or "utf-8")
    except LookupError:
        raise TreeshiftError(
            f"{requested!r} is not a text encoding", "Try encoding=utf-8, latin-1 or cp1252."
        ) from None
    return requested or "utf-8"


def _checked(line: str, where: Location) -> str:
    if len(line) == MAX_LINE:
        raise TreeshiftError(
            f"the line is longer than {MAX_LINE:,} characters", "Break it up.", where
        )
    # Files joined with `cat` have a mark before the first sentence of each part.
    return line.removeprefix("\ufeff") if where.line == 1 or line[1:2] in "#1(<" else line


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` if the block succeeds, and only then."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    temporary = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        if target.is_dir():
            raise TreeshiftError("this is a folder", "Name a file.", Location(str(path)))
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
        try:
            yield temporary
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TreeshiftError(
            f"cannot write the file ({error.strerror})", where=Location(str(path))
        ) from None


def is_stream(path: str | Path | None) -> bool:
    """Whether it is a standard stream, a pipe or a device."""
    if path is None or path == STANDARD_STREAM:
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def is_pipe(path: str) -> bool:
    """Whether an input is a stream that may have to be waited for. `< file` gives no such one."""
    return not sys.stdin.seekable() if path == STANDARD_STREAM else is_stream(path)


@contextmanager
def open_output(path: str | Path | None) -> Iterator[TextIO]:
    """A UTF-8 stream to a file, compressed if its name says so, or to standard output."""
    if path is None or path == STANDARD_STREAM:
        yield sys.stdout
        sys.stdout.flush()
        return
    with ExitStack() as stack:
        # A pipe or a device cannot be replaced.
        destination = path if is_stream(path) else stack.enter_context(replacing(path))
        yield stack.enter_context(packing(destination, path))
