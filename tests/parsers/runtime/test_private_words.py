import pytest

from parsers.encoders.vectors import read_vectors
from parsers.runtime.private_words import is_private
from parsers.training.segmenter.punkt import Punkt


@pytest.mark.parametrize(
    "word",
    "<ada@example.org> Ada@HQ https://example.org/ada example.org/ada 4111111111111111 "
    "4111-1111-1111-1111 (030)555-0100 DE89370400440532013000 ０９０１２３４５６７８".split(),
)
def test_addresses_and_long_numbers_are_private(word):
    assert is_private(word)


@pytest.mark.parametrize("word", "@ 1984 10,000 12:30 e.g. and/or ASP.NET H2O".split())
def test_ordinary_words_are_not(word):
    assert not is_private(word)


def test_a_file_of_vectors_gives_no_private_word(tmp_path):
    (tmp_path / "v").write_text("a 1 2\nada@example.org 3 4\nb 5 6\n")
    words, table = read_vectors(str(tmp_path / "v"), 2)
    assert (words, table.tolist()) == (["a", "b"], [[1, 2], [5, 6]])


def test_the_name_in_a_mail_address_is_no_common_word():
    assert Punkt(["so write to adalovelace@example.org now"] * 3).common_words() == ["to", "write"]
