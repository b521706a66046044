from dataclasses import replace

import pytest

from tests.support import report, sample, treeshift
from treebanks import DependencyTree, write
from treebanks.metrics import score
from treebanks.metrics.evaluation import evaluation


def paired_bootstrap(gold, ours, theirs, samples):
    return evaluation(gold, ours, theirs, samples)[0]


def test_the_bootstrap_tells_a_real_difference_from_a_chance_one(tmp_path):
    gold = sample()[:100]

    def spoiled(indices):
        return [
            replace(t, deprels=["dep"] * len(t)) if i in indices else t for i, t in enumerate(gold)
        ]

    worse = spoiled(range(30))
    real = paired_bootstrap(gold, gold, worse, 500)
    assert real["difference"] == pytest.approx(100 - score(gold, worse)["las"])
    assert real["p_value"] < 0.01 < real["difference_low"]
    assert (
        paired_bootstrap(gold, spoiled(range(0, 20, 2)), spoiled(range(1, 20, 2)), 500)["p_value"]
        > 0.3
    )
    write(gold, tmp_path / "gold.conllu")
    write(worse, tmp_path / "worse.conllu")
    files = f"gold={tmp_path}/gold.conllu", f"pred={tmp_path}/worse.conllu"
    assert (
        report("evaluate", *files, f"baseline={tmp_path}/worse.conllu", "samples=50")["p_value"]
        == 1
    )
    assert "By length" in treeshift("evaluate", *files, "details=true").succeeds().out


def test_the_interval_is_the_95_percent_one_of_a_binomial():
    right, wrong = (DependencyTree(["w"], heads=[0], deprels=[name]) for name in ("root", "dep"))
    found = paired_bootstrap([right] * 400, [right] * 400, [right, wrong] * 200, 2000)
    # The difference is the share of 400 fair coins, whose deviation is 2.5 points.
    interval = [found["difference_low"], found["difference_high"]]
    assert interval == pytest.approx([50 - 1.96 * 2.5, 50 + 1.96 * 2.5], abs=0.4)
