import gzip
import pickle
import random

import pytest

from treebanks import TreeshiftError, read
from treebanks.files import decoded_pieces, open_input

ROWS = "# text = Zoë\n1\tZoë" + "\t_" * 8 + "\n\n"
BINARY = "a.dat: this is a binary file"


def read_as_lines(path):
    list(read(path))


def read_as_running_text(path):
    for name, stream in open_input(path, ()):
        list(decoded_pieces(stream, name, None))


@pytest.mark.parametrize("reader", [read_as_lines, read_as_running_text])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (random.Random(0).randbytes(3000), BINARY),
        (gzip.compress(random.Random(0).randbytes(3000)), BINARY),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", BINARY),
        (pickle.dumps(["some", "words"]), BINARY),
        (bytes(100), BINARY),
        ((ROWS + ROWS.replace("\tZo", "\tZ\0o")).encode(), "a.dat:5: the line has a NUL"),
        (b"a\0b\n", "a.dat:1: the line has a NUL"),
        (ROWS.encode() + bytes(50), "a.dat:4: the line has a NUL"),
        ("a\nb\0\n".encode("utf-16"), "a.dat:2: the line has a NUL"),
        (ROWS.encode("utf-16-le"), "try encoding=utf-16-le"),
        ("Она читает книгу .\n".encode("utf-16-be"), "try encoding=utf-16-be"),
        (ROWS.encode("utf-32-le"), "try encoding=utf-32-le"),
        (ROWS.encode("latin-1"), "a.dat:1: the line is not utf-8 text.*encoding=latin-1"),
    ],
    ids=lambda value: value[-12:] if isinstance(value, str) else "",
)
def test_what_is_not_text_is_named(tmp_path, reader, content, message):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(TreeshiftError, match=message) as error:
        reader(str(tmp_path / "a.dat"))
    assert ("encoding" in error.value.remedy) == ("encoding" in message)
