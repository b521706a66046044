"""A checksum over all the bytes of a Parquet file.

Parquet's own checksums cover the contents of its pages, but not their headers or the file's footer.
Damage there can rename a column or drop rows without any error. Our checksum stands just before the
footer, where no offset points. Other programs therefore ignore it, and do not copy it into a table
that they have changed, as they would copy metadata.
"""

import io
import zlib
from typing import BinaryIO

import pyarrow as pa

_MARK = b"treeshift crc32:"


class ChecksummedOutput(io.BytesIO):
    """Collects what a `ParquetWriter` writes, until it is passed on to the real stream."""

    def __init__(self, stream: BinaryIO) -> None:
        super().__init__()
        self._stream, self._crc = stream, 0

    def pass_on(self) -> None:
        """Call this between groups of rows, so that memory holds only one group."""
        self._stream.write(written := self.getvalue())
        self._crc = zlib.crc32(written, self._crc)
        self.truncate(self.seek(0))

    def finish(self) -> None:
        """Call this once the writer is closed. It passes on the rest, with the checksum."""
        rest = self.getvalue()
        footer, checksum = _footer_start(rest), zlib.crc32(rest, self._crc).to_bytes(4)
        self._stream.write(rest[:footer] + _MARK + checksum + rest[footer:])


def is_damaged(path: str) -> bool:
    """Whether the file has our checksum, and does not match it."""
    with pa.memory_map(path) as file:
        content = memoryview(file.read_buffer()).cast("B")
        footer = _footer_start(content)
        mark = footer - len(_MARK) - 4
        if content[mark : footer - 4] != _MARK:
            return False
        checksum = zlib.crc32(content[footer:], zlib.crc32(content[:mark])).to_bytes(4)
        return content[footer - 4 : footer] != checksum


def _footer_start(content: bytes | memoryview) -> int:
    """A file ends with its footer, the footer's length in four bytes, and four fixed letters."""
    return len(content) - 8 - int.from_bytes(content[-8:-4], "little")
