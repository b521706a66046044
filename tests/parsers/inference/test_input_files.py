import contextlib

import pytest

from parsers.inference.input_files import input_files
from treebanks import TreeshiftError


@pytest.fixture
def files(tmp_path):
    for name in "a.conllu", "out.conllu":
        (tmp_path / name).write_text("")
    return [f"{tmp_path}/a.conllu", f"{tmp_path}/out.conllu"]


@pytest.mark.parametrize("pattern", ["", "/*.conllu"])
def test_an_output_among_the_files_of_a_folder_is_neither_read_nor_replaced(
    tmp_path, files, pattern
):
    with pytest.raises(TreeshiftError, match=r"out\.conllu: the output is among the files"):
        input_files(f"{tmp_path}{pattern}", [".conllu"], files[1])
    assert input_files(files, [".conllu"], files[1]) == files


def test_a_file_that_takes_standard_output_is_not_read(tmp_path, files):
    with open(files[1], "a") as stream, contextlib.redirect_stdout(stream):
        assert input_files(tmp_path, [".conllu"], None) == files[:1]
        with pytest.raises(TreeshiftError, match="redirected"):
            input_files(files[1], [".conllu"], None)
        (tmp_path / "out.txt").write_text("")
        assert input_files(tmp_path, [".conllu", ".txt"], None) == [files[0], f"{tmp_path}/out.txt"]
