"""The one place where bytes become lines, and where output reaches the disk."""

import codecs
import io
import os
import sys
import uuid
import zipfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

from xopen import xopen

from treebanks.archives import ZIP_STARTS, zipped_files
from treebanks.errors import Location, TreeshiftError, gist
from treebanks.paths import COMPRESSED, STANDARD_STREAM, display_name, uncompressed_name

Bytes = Any
"""A binary stream with `peek`."""

MAX_LINE = 50_000_000
NAME_THE_ENCODING = (
    "Save it as UTF-8. A treebank or a text to parse may instead have its encoding named, "
    "as in encoding=latin-1, encoding=cp1252 or encoding=utf-16."
)
_PIECE_BYTES = 1 << 16
# Files that were joined with `cat` have a byte-order mark before the first sentence of each part.
_JOINTS = ("\ufeff#", "\ufeff1", "\ufeff(", "\ufeff<")


def read_lines(path: str, errors: str = "strict") -> Iterator[str]:
    """The lines of one UTF-8 file, which may be compressed. `errors` is as for `bytes.decode`."""
    for name, stream in open_input(path, ()):
        yield from decoded_lines(stream, name, None, errors)


def open_input(path: str, extensions: Collection[str]) -> Iterator[tuple[str, Bytes]]:
    """The name and bytes of a file, or of each file with one of `extensions` in a zip archive."""
    name = display_name(path)
    with _reading(name), ExitStack() as stack:
        is_file = path != STANDARD_STREAM
        raw: Bytes = stack.enter_context(open(path, "rb")) if is_file else sys.stdin.buffer
        is_zip = raw.peek(4).startswith(ZIP_STARTS)
        for member, packed in zipped_files(raw, name, extensions) if is_zip else [(name, raw)]:
            stream: Bytes = xopen(packed, "rb", threads=0)
            if stream.peek(263)[257:263] in (b"ustar\0", b"ustar "):
                raise TreeshiftError("this is a tar archive", "Unpack it first.", Location(member))
            yield member, stream


def byte_lines(raw: Bytes, name: str) -> Iterator[bytes]:
    """The undecoded lines with their ends, for a library that decodes them itself."""
    with _reading(name):
        yield from iter(lambda: raw.readline(MAX_LINE), b"")


def decoded_pieces(
    raw: Bytes, name: str, encoding: str | None, errors: str = "strict"
) -> Iterator[str]:
    """The text in pieces of a bounded size, with its line ends but without a byte-order mark."""
    encoding = encoding or "utf-8"
    try:
        "".encode(encoding)
    except LookupError:
        raise TreeshiftError(
            f"{encoding!r} is not a text encoding", "Try encoding=utf-8, latin-1 or cp1252."
        ) from None
    line, mark = 1, "\ufeff"
    with _reading(name):
        try:
            blocks = iter(lambda: raw.read1(_PIECE_BYTES), b"")
            for piece in codecs.iterdecode(blocks, encoding, errors):
                if "\0" in piece and errors == "strict":
                    raise TreeshiftError(
                        "the line has a NUL character, so the file is damaged, or is not "
                        f"{encoding} text",
                        NAME_THE_ENCODING,
                        Location(name, line + piece.count("\n", 0, piece.index("\0"))),
                    )
                yield piece.removeprefix(mark)
                line, mark = line + piece.count("\n"), ""
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object.count(b"\n", 0, error.start)
            raise TreeshiftError(
                f"the file is not {encoding} text", NAME_THE_ENCODING, Location(name, line)
            ) from None


def decoded_lines(
    raw: Bytes, name: str, encoding: str | None, errors: str = "strict"
) -> Iterator[str]:
    """The lines of `decoded_pieces`, without their ends."""
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    number, unfinished = 1, ""
    for piece in decoded_pieces(raw, name, encoding, errors):
        end, *lines = line_ends.decode(piece).split("\n")
        unfinished += end
        if len(unfinished) >= MAX_LINE:
            raise TreeshiftError(
                f"the line is longer than {MAX_LINE:,} characters",
                "Break it up.",
                Location(name, number),
            )
        for following in lines:
            yield unfinished[1:] if unfinished.startswith(_JOINTS) else unfinished
            number, unfinished = number + 1, following
    if unfinished:
        yield unfinished[1:] if unfinished.startswith(_JOINTS) else unfinished


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except TreeshiftError:
        raise
    except Exception as error:  # Each library that xopen may choose has errors of its own.
        cause = getattr(error, "strerror", None) or gist(error) or "it ends too early"
        raise TreeshiftError(f"cannot read the file ({cause})", where=Location(name)) from None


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
    """Whether reading the input may have to wait. It never does after `< file` in a shell."""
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
        raw: Bytes = stack.enter_context(open(destination, "wb"))
        suffix = Path(path).suffix.lower()
        if suffix == ".zip":
            archive = stack.enter_context(zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED))
            raw = archive.open(os.path.basename(uncompressed_name(path)), "w", force_zip64=True)
        elif suffix in COMPRESSED:
            raw = xopen(raw, "wb", compresslevel=6, threads=0, format=suffix[1:])
        yield stack.enter_context(io.TextIOWrapper(raw, "utf-8", newline="\n"))
