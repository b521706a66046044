"""Reading the treebank of a run from formats 1 to 3, whose releases guessed each file's encoding.

Such a run may have no `encoding=` in its record, and must still find the words that it had.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from parsers.inference.reading import Paths, Reading
from treebanks.files import is_stream, open_input
from treebanks.formats.catalogue import BY_EXTENSION
from treebanks.formats.reading import find_treebank_files, is_parquet
from treebanks.paths import extension
from treebanks.sentence import Sentence

# UTF-32 comes first, because one of its marks starts with one of UTF-16's.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


class GuessingReading(Reading):
    def read(self, path: Paths, name: Paths = None, **options: bool) -> Iterator[Sentence]:
        for file in find_treebank_files(path):
            yield from Reading(self.format, self._encoding(file), self.data).read(file, **options)

    def _encoding(self, file: str) -> str | None:
        if is_stream(file) or is_parquet(file, self.format):
            return None
        content = b"".join(stream.read() for _, stream in open_input(file, BY_EXTENSION))
        for encoding, marks in _MARKS.items():
            if content.startswith(marks):
                return encoding
        if declared := _XML_DECLARATION.match(content):
            return declared[1].decode()
        if (self.format or BY_EXTENSION.get(extension(file))) not in ("export", "export3"):
            return None
        for encoding in "utf-8", "cp1252":
            with suppress(UnicodeDecodeError):
                content.decode(encoding)
                return encoding
        return "latin-1"
