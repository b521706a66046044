"""Training data that holds the dev or test set is refused."""

import textwrap
import zipfile
from dataclasses import replace
from unittest import mock

import pytest

from parsers.training.config import configure
from parsers.training.setup.corpus import load_corpus
from tests.support import sample
from treebanks import DependencyTree, write
from treebanks.errors import TreeshiftError
from treebanks.formats.raw import text_of

TRAIN, DEV, TEST = sample()[:200], sample(split="dev"), sample()[200:]


@pytest.fixture
def folder(tmp_path):
    for name, trees in ("train", TRAIN), ("dev", DEV), ("test", TEST):
        write(trees, tmp_path / f"xx-ud-{name}.conllu")
    return tmp_path


def load(*overrides, record=None, **data):
    accelerator = mock.Mock(device="cpu", num_processes=1)
    return load_corpus(configure(overrides), accelerator, data, record).splits


def anew(trees):
    """As from another file, in another case and without punctuation."""
    words = ([w.upper() for w in tree.words if w.isalnum()] for tree in trees)
    return [DependencyTree(w, heads=[0] * len(w), deprels=["root"] * len(w)) for w in words]


def test_a_folder_with_all_the_splits_is_refused_even_if_no_test_set_is_named(folder):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for file in folder.glob("*.conllu"):
            archive.write(file, file.name)
    for path in folder / "all.zip", folder / "*.conllu":
        with pytest.raises(TreeshiftError, match=r"xx-ud-dev.conllu.*by its name"):
            load(train=path)
    (folder / "all.zip").unlink()
    with pytest.raises(TreeshiftError, match="by its name"):
        load(f"data.train={folder}", "data.limit=10")
    assert len(load(f"data.train={folder}", "data.allow_overlap=true").dev) == 35


def test_files_of_other_splits_may_be_named_on_purpose(folder):
    train, dev, test = (folder / f"xx-ud-{name}.conllu" for name in ("train", "dev", "test"))
    assert len(load(train=[train, dev], dev=test).train) == 250
    assert len(load(train=folder / "*dev*", dev=test).train) == 50


@pytest.mark.parametrize("split", ["dev", "test"])
def test_one_file_under_two_names_is_refused_however_little_of_it_is_used(folder, split):
    (link := folder / "link.conllu").symlink_to(folder / "xx-ud-test.conllu")
    with pytest.raises(TreeshiftError, match=f"this {split} tree is in the training data"):
        load("data.train_limit=1", train=folder / "xx-ud-test.conllu", **{split: link})


@pytest.mark.parametrize("copied", [TEST, TEST[::5]])
def test_copies_of_the_sentences_are_refused(copied):
    with pytest.raises(TreeshiftError, match="of the test set's sentences"):
        load(train=TRAIN + anew(copied), dev=DEV, test=TEST)


def test_a_few_shared_sentences_pass():
    short = sorted(TEST, key=len)[:5]
    assert len(load(train=TRAIN + anew(short), dev=DEV, test=TEST).train) == 205


@pytest.mark.parametrize("key", ["data.unlabelled", "data.model_labelled", "segmenter.text"])
def test_the_text_of_a_held_out_split_is_refused(tmp_path, key):
    if key == "data.model_labelled":
        write(anew(TEST), path := tmp_path / "more.conllu")
    else:
        text = "".join(text_of(TEST)).replace(" .", ".")
        (path := tmp_path / "more.txt").write_text(textwrap.fill(text, 30))
    teacher = ["teacher=unused"] if key == "data.unlabelled" else []
    with pytest.raises(TreeshiftError, match=f"{key} holds the text of the test set"):
        load(f"{key}={path}", *teacher, train=TRAIN, dev=DEV, test=TEST)


def test_text_is_found_by_its_multiword_tokens_too(tmp_path):
    token = "1-2\tZum" + "\t_" * 8
    dev = [replace(tree, extra_lines=[(0, token)]) for tree in DEV]
    (path := tmp_path / "more.txt").write_text("".join(text_of(dev)))
    with pytest.raises(TreeshiftError, match="text of the dev set"):
        load(f"segmenter.text={path}", train=TRAIN, dev=dev)


def test_a_run_that_began_on_its_dev_set_goes_on_but_takes_no_other():
    record = {"data_sha256": load("data.allow_overlap=true", train=DEV, dev=DEV).checksums()}
    assert load(record=record, train=DEV, dev=DEV).dev == DEV
    with pytest.raises(TreeshiftError, match="test tree"):
        load(record=record, train=DEV, dev=TEST, test=DEV)
