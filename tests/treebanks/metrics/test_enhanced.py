import random
from dataclasses import replace

import pytest
from udtools import udeval

from tests.parsers.annotators.enhancer.graphs import table, treebank
from tests.treebanks.metrics.test_ud import random_analysis
from treebanks import write
from treebanks.metrics import score

LABELS = ["obl", "obl:in", "obl:on:loc", "nsubj", "conj:and>obl:in", "conj>obl"]


def with_random_graphs(chance, trees):
    for tree in trees:
        for word, head in enumerate(tree.heads):
            heads = [head, head, chance.randint(0, len(tree))][: chance.randint(0, 3)]
            edges = {f"{each}:{chance.choice(LABELS)}" for each in heads}
            tree.deps[word] = "|".join(sorted(edges)) or "_"
    return trees


@pytest.mark.parametrize("same_words", [True, False])
def test_elas_and_eulas_equal_the_official_scorer(tmp_path, monkeypatch, same_words):
    monkeypatch.setattr("treebanks.metrics.alignment._CHARACTERS_AT_ONCE", 1)
    chance = random.Random(0)
    text = "".join(chance.choices("ab", k=3000))
    seeds = 1, 1 if same_words else 2
    sides = [with_random_graphs(chance, random_analysis(random.Random(n), text)) for n in seeds]
    paths = tmp_path / "gold.conllu", tmp_path / "pred.conllu"
    for trees, path in zip(sides, paths, strict=True):
        write(trees, path)
    official = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in paths))
    ours = score(*sides, metric="ud")
    assert 0 < ours["elas"] < ours["eulas"]
    assert ours["elas"] == pytest.approx(100 * official["ELAS"].f1)
    assert ours["eulas"] == pytest.approx(100 * official["EULAS"].f1)


def test_empty_nodes_are_scored_as_paths_wherever_they_stand():
    gold = table("1 a a X _ 0 root 0:root\n1.1 _ _ _ _ _ _ 1:conj:and\n2 b b X _ 1 conj 1.1:obj")
    moved = table("1 a a X _ 0 root 0:root\n2 b b X _ 1 conj 2.1:obj\n2.1 _ _ _ _ _ _ 1:conj")
    scores = score([gold], [moved])
    assert (scores["elas"], scores["eulas"]) == (50, 100)


def test_there_are_no_enhanced_scores_unless_both_sides_have_graphs():
    graphs = treebank(5)
    trees = [tree.without_graph() for tree in graphs]
    assert score(graphs, trees).keys() == score(trees, graphs).keys() == score(trees, trees).keys()
    assert score(graphs, graphs).keys() - score(trees, trees).keys() == {"elas", "eulas"}


def test_a_broken_graph_costs_only_the_enhanced_scores(caplog):
    (tree,) = treebank(1)
    scores = score([tree], [replace(tree, deps=["99:nsubj", *tree.deps[1:]])])
    assert (scores["las"], "elas" in scores) == (100, False)
    assert "'99:nsubj' in DEPS" in caplog.text
