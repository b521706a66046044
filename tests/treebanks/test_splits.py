from dataclasses import replace

import pytest

from tests.support import sample
from treebanks import TreeshiftError, write
from treebanks.splits import ud_files, ud_treebanks, why_untrainable

FILES = (
    "UD_A-One/aa_one-ud-train.conllu",
    "UD_A-One/aa_one-ud-train.conllu.gz",
    "UD_A-One/aa_one-ud-test.conllu",
    "UD_A-One/not-to-release/aa_one-ud-train.conllu",
    "UD_A-Two/aa_two-ud-train-a-1.conllu",
    "UD_A-Two/aa_two-ud-train-a-2.conllu",
    "UD_A-Two/aa_two-ud-train-b.conllu",
    "UD_B-PUD/bb_pud-ud-test.conllu",
)


@pytest.fixture
def root(tmp_path):
    for name in FILES:
        write(sample()[:3], tmp_path / name)
    return tmp_path


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("*", "aa_one aa_two bb_pud"),
        ("aa_*", "aa_one aa_two"),
        ("aa_two", "aa_two"),
        ("UD_B-PUD", "bb_pud"),
        (["bb_pud", "*_one", "aa_one"], "aa_one bb_pud"),
    ],
)
def test_treebanks_are_found_by_names_and_patterns(root, wanted, expected):
    assert list(ud_treebanks(str(root), wanted)) == expected.split()


@pytest.mark.parametrize("wanted", ["aa", "cc_*", ["aa_one", "aa_too"], None])
def test_a_name_that_finds_nothing_is_refused(root, wanted):
    with pytest.raises(TreeshiftError, match="Choose from aa_one, aa_two, bb_pud"):
        ud_treebanks(str(root), wanted)


def test_every_part_of_a_split_is_found_once(root):
    assert ud_files(str(root), "aa_one")["train"] == [root / FILES[0]]
    assert ud_files(str(root), "aa_two")["train"] == [root / name for name in FILES[4:7]]


def test_two_releases_in_one_folder_are_not_mixed(root):
    write(sample()[:3], root / "older" / FILES[0])
    with pytest.raises(TreeshiftError, match="only one release"):
        ud_files(str(root), "aa_one")
    assert ud_files(str(root), "bb_pud")["test"]


def test_treebanks_with_nothing_to_train_on(root):
    blank = [replace(tree, words=["_"] * len(tree)) for tree in sample()[:3]]
    write(blank, root / "UD_C/cc_licensed-ud-train.conllu")
    (root / "UD_C/cc_broken-ud-train.conllu").write_text("1\tw\n")
    (root / "UD_C/cc_empty-ud-train.conllu").touch()
    found = ud_treebanks(str(root), "*")
    assert {name: why for name in found if (why := why_untrainable(found[name]))} == {
        "bb_pud": "no training file",
        "cc_empty": "an empty training file",
        "cc_licensed": "underscores in place of its words",
    }
