import pytest

from tests.parsers.training.data.test_holding_out import load, trees
from treebanks import TreeshiftError
from treebanks.sample import sample_path


def words(some):
    return [tree.words[0] for tree in some]


@pytest.mark.parametrize(
    "treebank",
    [
        trees(5),
        trees(303),
        trees(300, documents=range(0, 300, 7)),
        trees(300) + trees(3, "b") + trees(120, "c"),
    ],
)
def test_each_tree_is_tested_once_by_a_model_that_never_saw_it(treebank):
    runs = [load(treebank, folds=5, fold=fold) for fold in range(5)]
    everything = sorted(words(treebank))
    assert sorted(word for run in runs for word in words(run.test)) == everything
    for run in runs:
        assert run.dev
        assert sorted(words(run.train + run.dev + run.test)) == everything
        assert len(run.test) == pytest.approx(len(treebank) / 5, rel=0.1)


def test_a_fold_is_one_stretch_of_whole_documents():
    splits = load(trees(100, documents=(22, 39, 70)), trees(9, "dev"), folds=5, fold=1)
    assert words(splits.test) == [f"a{n}" for n in range(22, 39)]
    assert (len(splits.train), len(splits.dev)) == (83, 9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"folds": 5}, "--multirun"),
        ({"fold": 0}, "data.folds="),
        ({"folds": 5, "fold": 5}, "from 0 to 4"),
        ({"folds": 5, "fold": -1}, "from 0 to 4"),
        ({"folds": 1, "fold": 0}, "from 2"),
        ({"folds": 11, "fold": 0}, "number of trees"),
        ({"folds": 5, "fold": 0, "test": str(sample_path("dev"))}, "Leave data.test out"),
    ],
)
def test_folds_that_cannot_be_made_are_refused(settings, message):
    with pytest.raises(TreeshiftError, match=message):
        load(trees(10), **settings)
