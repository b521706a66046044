"""Which treebank a teacher of several follows."""

from dataclasses import replace

import pytest

from parsers.training.distillation.teacher import _to_follow
from tests.support import sample
from treebanks.errors import TreeshiftError


def trees_of(*names):
    return [replace(sample()[0], treebank=name) for name in names]


@pytest.mark.parametrize(
    ("known", "asked", "own", "followed"),
    [
        ([["a", "b"]], None, "a", "a"),
        ([["a", "b"], []], "b", "a", "b"),
        ([["a", "b"]], "none", "a", None),
        ([[]], None, "a", None),
    ],
)
def test_it_is_the_named_one_or_else_the_students(known, asked, own, followed):
    assert _to_follow(known, asked, trees_of(own)) == followed


@pytest.mark.parametrize(
    ("known", "asked", "own"),
    [
        ([["a", "b"]], None, [None]),
        ([["a", "b"]], None, ["a", "b"]),
        ([["a", "b"], ["b", "c"]], None, ["a"]),
        ([[]], "a", ["a"]),
    ],
)
def test_an_unclear_or_needless_choice_is_refused(known, asked, own):
    with pytest.raises(TreeshiftError, match=r"distillation\.treebank"):
        _to_follow(known, asked, trees_of(*own))
