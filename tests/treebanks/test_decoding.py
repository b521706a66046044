import gzip
import pickle
import random

import pytest

from treebanks import TreeshiftError, files, read
from treebanks.files import decoded_pieces, open_input

ROWS = "# text = Zoë\n1\tZoë" + "\t_" * 8 + "\n\n"
BINARY = r"a\.dat:\d+: .*not utf-8 text"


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
        (ROWS.encode("utf-16"), "a.dat:1: the file is not utf-8 text"),
        (ROWS.encode("utf-16-le"), BINARY),
        ("Она читает книгу .\n".encode("utf-16-be"), BINARY),
        (ROWS.encode("utf-32-le"), BINARY),
        (ROWS.encode("latin-1"), "a.dat:1: the file is not utf-8 text.*encoding=latin-1"),
        (ROWS.encode() * 3000 + ROWS.encode("latin-1"), "a.dat:9001: the file is not utf-8"),
        (ROWS.encode() + b"\xc3", "a.dat:4: the file is not utf-8"),
    ],
    ids=lambda value: value[-12:] if isinstance(value, str) else "",
)
def test_what_is_not_text_is_named(tmp_path, reader, content, message):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(TreeshiftError, match=message) as error:
        reader(str(tmp_path / "a.dat"))
    assert "encoding=" in error.value.remedy


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_are_whole_wherever_the_pieces_end(tmp_path, monkeypatch, end):
    monkeypatch.setattr(files, "_PIECE_BYTES", 1)
    (tmp_path / "a").write_bytes((ROWS.replace("\n", end).encode("utf-8-sig")) * 2 + b"last")
    assert list(files.read_lines(f"{tmp_path}/a")) == [*ROWS.splitlines() * 2, "last"]
