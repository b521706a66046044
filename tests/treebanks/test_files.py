import gzip

import pytest

from tests.treebanks.samples import (
    EXPORT_3,
    EXTENSIONS,
    load,
    sample_text,
)
from treebanks import Sentence, TreeshiftError, write


def test_a_stray_byte_does_not_turn_utf_8_into_latin_1(tmp_path):
    with pytest.raises(TreeshiftError, match=r"a\.export:7: .*encoding="):
        load(tmp_path, "a.export", EXPORT_3.encode().replace(b"ber", b"b\xe9r"))


def test_the_encoding_of_an_export_file_is_never_guessed(tmp_path):
    content = "#BOS 1\n„größer“…\tX\t--\t--\t0\n#EOS 1\n".encode("cp1252")
    with pytest.raises(TreeshiftError, match=r"a\.export:2: .*encoding="):
        load(tmp_path, "a.export", content)
    assert load(tmp_path, "a.export", content, encoding="cp1252")[0].words == ["„größer“…"]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_utf_16_is_read_when_it_is_named(tmp_path, extension):
    trees, text = sample_text(tmp_path, extension)
    assert load(tmp_path, f"b.{extension}", text.encode("utf-16"), encoding="utf-16") == trees


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize(
    "variant",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.rstrip("\n").encode(),
        lambda text: ("\n\n" + text.replace("\n\n", "\n\n \n\n") + "\n\n").encode(),
        lambda text: "".join(
            line + " " * (not line.startswith("# ")) + "\n" for line in text.splitlines()
        ).encode(),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["bom", "crlf", "no-final-newline", "blank-lines", "trailing-spaces", "gzip"],
)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, extension, variant):
    trees, text = sample_text(tmp_path, extension)
    assert load(tmp_path, f"é b.{extension.upper()}", variant(text)) == trees
    assert load(tmp_path, "no extension", variant(text)) == trees


@pytest.mark.parametrize("extension", ["conllu", "mrg", "txt"])
def test_latin_1_is_refused_until_it_is_named(tmp_path, extension):
    text = {"txt": "ok\nZoë", "mrg": "\n(S (N Zoë))", "conllu": "#\n1\tZoë" + "\t_" * 8}[extension]
    with pytest.raises(TreeshiftError, match=r"a\.\w+:2: .*encoding="):
        load(tmp_path, f"a.{extension}", text.encode("latin-1"))
    found = load(tmp_path, f"a.{extension}", text.encode("latin-1"), encoding="latin-1")
    assert found[-1].words == ["Zoë"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(TreeshiftError, match="white space"):
        write([Sentence(["fine"]), Sentence(["10 000"])], tmp_path / "a.txt")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "old")]
