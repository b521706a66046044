import io

import pytest

from tests.support import sample
from treebanks import Sentence, TreeshiftError, dumps, loads, read, write


@pytest.mark.parametrize(
    ("kind", "format"),
    [("conllu", "conllu"), ("mrg", "mrg"), ("export", "export"), ("export", "xml")],
)
def test_a_string_holds_what_a_file_does(kind, format, tmp_path):
    trees = sample(kind, "dev")[:5]
    write(trees, path := tmp_path / f"trees.{format}")
    text = dumps(trees, format=format)
    assert text == path.read_text()
    assert loads(text) == loads(text, format=format) == list(read(path))


def test_one_sentence_needs_no_list_and_no_format():
    tree = sample("mrg", "dev")[0]
    assert loads(dumps(tree)) == [tree]


def test_an_open_stream_can_be_written_but_is_no_path_to_read():
    write([Sentence(["a", "b"])], stream := io.StringIO(), "txt")
    assert stream.getvalue() == "a b\n"
    with pytest.raises(TreeshiftError, match=r"treebanks\.loads"):
        read(stream)


def test_nothing_gives_nothing():
    assert dumps([]) == ""
    assert loads("") == []


def test_only_a_newline_ends_a_line():
    sentence = Sentence(["a\u2028b", "c\x85"])
    assert loads(dumps(sentence).replace("\n", "\r\n")) == [sentence]


def test_a_bad_sentence_is_reported_with_its_line_or_skipped():
    text, errors = "(S (A a))\n(S (A))\n", []
    with pytest.raises(TreeshiftError, match="the text:2"):
        loads(text, "mrg")
    assert len(loads(text, "mrg", on_error=errors.append)) == len(errors) == 1


def test_what_a_format_cannot_keep_is_logged(caplog):
    dumps(sample("conllu", "dev")[:2], "txt")
    assert "cannot keep the dependencies of 2 sentences" in caplog.text


@pytest.mark.parametrize(
    "call", [lambda: loads(b"a"), lambda: loads("a", "x"), lambda: dumps([], "x")]
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(TreeshiftError):
        call()
