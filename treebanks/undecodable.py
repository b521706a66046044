"""Saying why a file is not text: it is binary, it has a NUL, or it is in another encoding."""

import codecs
import re

from treebanks.errors import Location, TreeshiftError

START_BYTES = 4096
"""How much of a file's start is enough to tell a binary file by."""
UNDECODED = re.compile("[\udc80-\udcff]")
"""Decoding with `surrogateescape` turns each bad byte into one of these."""
_CONTROLS = re.compile("[\x01-\x08\x0e-\x1a\x1c-\x1f]")
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def not_text(start: bytes, line: str, codec: str, where: Location) -> TreeshiftError:
    """The error for a `line` that is not text, in a file whose first bytes are `start`."""
    start = start[:START_BYTES]
    text = _decoded(start, codec)
    wide = next((each for each in _WIDE_ENCODINGS if _is_wide_text(_decoded(start, each))), None)
    if wide and "\0" in text:
        return TreeshiftError(
            f"the line is not {codec} text", f"It looks like {wide}: try encoding={wide}.", where
        )
    if _is_binary(text):
        return TreeshiftError(
            "this is a binary file, not text",
            "Give a treebank or a text file. It may be compressed.",
            Location(where.file),
        )
    if "\0" in line and not UNDECODED.search(line):
        return TreeshiftError(
            "the line has a NUL character (U+0000)",
            "Remove it, for example with `tr -d '\\000'`, or check that the file is not damaged.",
            where,
        )
    return TreeshiftError(
        f"the line is not {codec} text",
        "Name the file's encoding, for example encoding=latin-1, cp1252 or utf-16-le.",
        where,
    )


def _decoded(start: bytes, codec: str) -> str:
    """Bad bytes become U+FFFD. A character that the end of `start` cuts through is left out."""
    try:
        return codecs.getincrementaldecoder(codec)("replace").decode(start)
    except UnicodeError:  # UTF-16 and UTF-32 insist on their byte-order mark.
        return ""


def _is_wide_text(text: str) -> bool:
    """Other bytes, read as UTF-16 or UTF-32, have faults or next to no ASCII and no white space."""
    if "\0" in text or "\ufffd" in text or _CONTROLS.search(text):
        return False
    spaces = sum(map(text.count, " \t\n"))
    return spaces > max(1, len(text) / 200) or sum(map(str.isascii, text)) > 0.6 * len(text)


def _is_binary(text: str) -> bool:
    """Text in a wrong encoding has bad bytes too, but hardly a control character or a NUL."""
    controls, nuls = len(_CONTROLS.findall(text)), text.count("\0")
    if controls > max(1, len(text) / 100):
        return True
    return nuls >= 4 and (controls > 0 or "\ufffd" in text or nuls == len(text))
