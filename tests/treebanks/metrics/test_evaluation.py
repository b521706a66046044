import itertools
import weakref
from dataclasses import replace

import pytest

from tests.support import sample
from treebanks import TreeshiftError
from treebanks.metrics import score
from treebanks.metrics.breakdown import breakdown
from treebanks.metrics.evaluation import evaluation


def test_one_pass_gives_what_three_would():
    gold = sample()[:30]
    ours, theirs = (
        [replace(t, deprels=["dep"] * len(t)) if i % n else t for i, t in enumerate(gold)]
        for n in (2, 3)
    )
    report, tables = evaluation(iter(gold), iter(ours), iter(theirs), 50, details=True)
    assert report.items() >= score(gold, ours).items()
    assert report["difference"] == pytest.approx(report["las"] - score(gold, theirs)["las"])
    assert tables == breakdown(gold, ours)


@pytest.mark.parametrize("extension", ["conllu", "mrg"])
def test_trees_are_let_go_as_they_are_scored(monkeypatch, extension):
    monkeypatch.setattr("treebanks.metrics.choice.TREES_TO_CHOOSE_BY", 5)
    monkeypatch.setattr("treebanks.metrics.alignment._CHARACTERS_AT_ONCE", 100)
    alive, numbers, counts = weakref.WeakValueDictionary(), itertools.count(), []

    def stream():
        for tree in sample(extension)[:1] * 600:
            counts.append(len(alive))
            alive[next(numbers)] = copy = replace(tree)
            yield copy

    assert evaluation(stream(), stream(), stream(), 1, details=True)[0]["sentences"] == 600
    assert max(counts) < len(counts) / 5


def test_different_texts_are_refused_before_their_end():
    gold = itertools.repeat(sample()[0], 5_000)
    with pytest.raises(TreeshiftError, match="the text goes on"):
        score(gold, itertools.repeat(sample()[1]))
    assert next(gold, None)
