import shutil

import pytest

from tests.support import sample
from treebanks import TreeshiftError, read, write
from treebanks.paths import short_names


def test_a_list_of_paths_is_read_in_its_order_whatever_the_names(tmp_path):
    names = ["z, [1].conllu", "*.conllu", "it's ${é}/a.conllu"]
    for name, tree in zip(names, sample(), strict=False):
        write([tree], tmp_path / name)
    given = [tmp_path / names[0], str(tmp_path / names[1]), tmp_path / "it's ${é}"]
    assert list(read(given)) == sample()[:3]
    with pytest.raises(TreeshiftError, match="missing: no such file"):
        read([*given, tmp_path / "missing"])
    with pytest.raises(TreeshiftError, match="empty"):
        read([])


@pytest.mark.parametrize("zipped", [False, True])
def test_a_folder_gives_all_but_hidden_files_and_a_treebanks_companions(tmp_path, zipped):
    folder = tmp_path / ".data"
    read_files = ["a.txt", "b.conllu", "sub/b.txt"]
    others = ["b.txt", "LICENSE.txt", "stats.xml", ".c.conllu", ".old/c.conllu", "sub/.x/c.txt"]
    for name, tree in zip([*read_files, *others], sample(), strict=False):
        write([tree], folder / name)
    path = shutil.make_archive(tmp_path / "all", "zip", folder) if zipped else folder
    assert [each.words for each in read(path)] == [tree.words for tree in sample()[:3]]


def test_short_names_are_distinct_and_hide_the_place(tmp_path):
    files = [f"{tmp_path}/{name}" for name in ("x/a.txt", "y/b.txt", "y/a.txt")]
    assert short_names(files[:2], tmp_path) == ["x/a.txt", "y/b.txt"]
    assert short_names(files[:2], files[:2]) == ["a.txt", "b.txt"]
    assert short_names(files, f"{tmp_path}/*/*.txt") == ["x/a.txt", "y/b.txt", "y/a.txt"]
