import pytest
import torch

from parsers import Parser
from parsers.encoders.vectors import WordVectors, read_vectors
from parsers.scorers.templates.extractor import word_value
from tests.support import TINY, report, treeshift
from treebanks import TreeshiftError
from treebanks.files import open_output


def test_word_vectors_are_saved_with_the_model(tmp_path):
    (vectors := tmp_path / "words.vec").write_text("3 2\nbook 1 0\ntome 1 0\nsee 0 1\n")
    report(
        "train",
        *TINY,
        f"encoder.vectors={vectors}",
        "data.limit=20",
        "trainer.max_epochs=1",
        f"output={tmp_path}/m",
    )
    vectors.write_text("book 1 0\ntome 1 x\n")
    book, tome, see = Parser.load(tmp_path / "m")._model.encoder.vectors(["Book", "tome", "see"])
    assert torch.equal(book, tome)
    assert not torch.equal(book, see)
    treeshift("train", f"encoder.vectors={vectors}", f"output={tmp_path}/n").fails("words.vec:2")


GOOD = b"bee 1 2 3\n1999 4 5 6\n"


@pytest.mark.parametrize("header", [b"", b"3 3\n"])
@pytest.mark.parametrize("bad", [b"  7 8 9\n", b" 7 8 9\n", b"w\xc3 7 8 9\n", b"wasp 7\n", b"w\n"])
def test_a_bad_line_is_skipped_and_does_not_set_the_size(tmp_path, caplog, header, bad):
    for content in bad + GOOD, GOOD + bad:
        (tmp_path / "a.vec").write_bytes(header + content)
        words, table = read_vectors(f"{tmp_path}/a.vec", 10)
        assert (words, table.tolist()) == (["bee", "1999"], [[1, 2, 3], [4, 5, 6]])
    assert caplog.text.count("Skipped 1 line") == 2


@pytest.mark.parametrize("content", [b"2 4\n" + GOOD, GOOD + b"w\xe9 7 8 9\n" * 30, b"bee\n", b""])
def test_a_file_that_is_mostly_bad_is_refused(tmp_path, content):
    (tmp_path / "a.vec").write_bytes(content)
    with pytest.raises(TreeshiftError, match=r"a\.vec.*one word a line"):
        read_vectors(f"{tmp_path}/a.vec", 10)


@pytest.mark.parametrize("suffix", ["gz", "xz", "bz2", "zip"])
def test_compressed_vectors(tmp_path, suffix):
    with open_output(path := f"{tmp_path}/a.vec.{suffix}") as stream:
        stream.write("\u00a0 1 2 3 \n")  # fastText has this word, and ends its lines so.
    assert read_vectors(path, 1)[0] == ["\u00a0"]


def test_a_word_has_one_vector_and_one_template_value_in_any_normalization(tmp_path):
    (tmp_path / "a.vec").write_text("zoe\u0308 1 2\n", "utf-8")
    words, table = read_vectors(f"{tmp_path}/a.vec", 10)
    (vectors := WordVectors(words, 2, 4)).fill(table)
    composed, decomposed, unknown = vectors(["Zo\u00eb", "Zoe\u0308", "Zoe"])
    assert torch.equal(composed, decomposed)
    assert not torch.equal(composed, unknown)
    assert word_value("Zo\u00eb", "form", [-2]) == word_value("Zoe\u0308", "form", [-2])
