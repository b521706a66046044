from dataclasses import replace

import pytest

from parsers.inference.reading import Reading
from parsers.training.data.splits import DataSettings, load_splits
from parsers.training.records.older_runs import older_split
from parsers.training.records.run_record import new_record, read_run
from tests.support import CHECKOUT
from treebanks import DependencyTree
from treebanks.errors import Location


def trees(count, file="a", documents=()):
    return [
        DependencyTree(
            [f"{file}{n}"],
            comments=[" newdoc"] * (n in documents),
            source=Location(file, n),
            heads=[0],
            deprels=["root"],
        )
        for n in range(count)
    ]


def load(train, dev=None, choose=None, **settings):
    given = {"train": train} | ({"dev": dev} if dev else {})
    return load_splits(Reading(), DataSettings(**settings), "conllu", given, choose)


def lines(trees):
    return [tree.source.line for tree in trees]


@pytest.mark.parametrize(
    ("count", "documents", "expected"),
    [
        (2, (), [1]),
        (300, (), range(270, 300)),
        (300, (100, 262, 290), range(262, 300)),
        (2000, (), [*range(900, 1000), *range(1900, 2000)]),
        (2000, (890, 1020), [*range(890, 1020), *range(1900, 2000)]),
    ],
)
def test_whole_stretches_are_held_out_and_end_with_documents_if_they_can(
    count, documents, expected
):
    splits = load(trees(count, documents=documents))
    assert lines(splits.dev) == list(expected)
    assert sorted(lines(splits.train + splits.dev)) == list(range(count))


def test_each_large_file_gives_a_stretch_and_small_files_are_documents():
    assert lines(load(trees(300) + trees(30, "b")).dev) == [*range(270, 300), 27, 28, 29]
    documents = [tree for name in "abcdefgh" for tree in trees(12, name)]
    assert load(documents).dev == documents[-12:]


def test_no_copy_of_a_held_out_tree_is_trained_on():
    once = trees(100)
    splits = load(once + [replace(tree) for tree in once])
    assert lines(splits.dev) == list(range(80, 100))
    assert lines(splits.train) == [*range(80)] * 2


@pytest.mark.parametrize("key", ["limit", "train_limit"])
def test_a_limit_takes_from_the_start_of_each_file(key):
    first, second, third = trees(60), trees(30, "b"), trees(2, "c")
    splits = load(first + second + third, first + second, **{key: 10})
    assert splits.train == first[:6] + second[:3] + third[:1]
    assert splits.dev == (first[:7] + second[:3] if key == "limit" else first + second)


def test_an_older_run_is_resumed_on_the_split_that_it_had():
    upgraded = read_run(CHECKOUT / "tests/releases/format_3/interrupted/run")
    data = trees(30) + trees(30, "b")
    train = [tree for n, tree in enumerate(data, 1) if n % 10][:20]
    splits = load(data, choose=older_split(upgraded), limit=20)
    assert (splits.train, splits.dev) == (train, data[9::10])
    new = load(data, limit=20)
    assert load(data, choose=older_split(new_record(None)), limit=20) == new != splits
