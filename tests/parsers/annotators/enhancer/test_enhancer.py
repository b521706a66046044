import copy
import random
from dataclasses import replace

import pytest
import torch

from oracles.exhaustive import random_tree
from parsers.annotators.enhancer.candidates import RouteFinder, route_between
from parsers.annotators.enhancer.empty_nodes import restore_empty_nodes
from parsers.annotators.enhancer.enhancer import enhanced_copies
from parsers.annotators.enhancer.forest import COLUMNS, Forest
from parsers.annotators.enhancer.labels import split_label
from parsers.training.enhancer import EnhancerSettings, fit_enhancer
from tests.inflected import validate
from tests.parsers.annotators.enhancer.graphs import ENDINGS, table, treebank
from treebanks import DependencyTree, Sentence, TreeshiftError, write


def fitted(trees, columns=COLUMNS, updates=100):
    return fit_enhancer(trees, list(columns), EnhancerSettings(updates), seed=1)


@pytest.fixture(scope="module")
def enhancer():
    return fitted(treebank(100))


def test_it_learns_every_enhancement_and_restores_empty_nodes(enhancer):
    gold = treebank(40, seed=1)
    assert enhanced_copies(enhancer, [tree.without_graph() for tree in gold]) == gold


def test_unseen_prepositions_and_cases_get_their_labels(enhancer):
    unseen = {"ЗАРАДИ": "Gen", "ob strani": "Loc", "proti": "Dat"}
    gold = treebank(60, prepositions=unseen, endings=ENDINGS | {"Dat": "i"})
    labels = {edge.label for tree in enhanced_copies(enhancer, gold) for edge in tree.edges}
    assert {each for each in labels if each.startswith("obl")} == {
        "obl:зар:gen",  # A single word is written by its lemma,
        "obl:ob_strani:loc",  # and a fixed phrase by its forms, as in the training data.
        "obl:pro:dat",
    }


def test_fixed_phrases_are_written_by_lemma_if_the_treebank_does_so():
    def by_lemma(trees, old, new):
        return [replace(t, deps=[each.replace(old, new) for each in t.deps]) for t in trees]

    enhancer = fitted(by_lemma(treebank(100), "na_kraji", "na_kra"), updates=60)
    gold = by_lemma(treebank(2, prepositions={"ob strani": "Loc"}), "ob_strani", "ob_str")
    assert enhanced_copies(enhancer, gold) == gold


def test_a_column_that_the_model_does_not_predict_is_not_read():
    enhancer, gold = fitted(treebank(100), columns=["upos"]), treebank(40, seed=1)
    misleading = [replace(t, lemmas=["x"] * len(t), feats=["Case=Voc"] * len(t)) for t in gold]
    assert [t.deps for t in enhanced_copies(enhancer, misleading)] == [t.deps for t in gold]


def test_a_treebank_whose_graphs_are_its_trees():
    tree = table("1 a a X _ 2 dep 2:dep\n2 b b X _ 0 root 0:root")
    assert enhanced_copies(fitted([tree], updates=2), [tree]) == [tree]


def random_sentences(seed):
    chance, trees = random.Random(seed), []
    relations = "nsubj obj obl conj cc case fixed xcomp acl:relcl orphan dep".split()
    for number in range(150):
        heads = random_tree(chance, chance.randint(1, 12)).heads
        words = chance.choices(["vo", "riba", "&", "A1", "_", "İ", "a:b", "x>y", "|"], k=len(heads))
        feats = ["_", "Case=Acc", "Case=Acc,Gen", "Case=Tem2", "PronType=Rel"]
        trees.append(
            DependencyTree(
                words,
                lemmas=words,
                upos=chance.choices(["NOUN", "VERB", "ADP"], k=len(heads)),
                feats=chance.choices(feats, k=len(heads)),
                heads=heads,
                deprels=[chance.choice(relations) if head else "root" for head in heads],
                comments=[f" sent_id = {number}", f" text = {' '.join(words)}"],
            )
        )
    return [tree for tree in trees if tree.heads.count(0) == 1]


@pytest.mark.parametrize("seed", range(3))
def test_graphs_are_valid_and_connected_under_any_scores(enhancer, tmp_path, seed):
    torch.manual_seed(seed)
    enhancer = copy.deepcopy(enhancer)
    for weights in enhancer.parameters():
        weights.normal_()
    enhancer.penalties.zero_()
    write(enhanced_copies(enhancer, random_sentences(seed)), tmp_path / "out.conllu")
    validate(tmp_path / "out.conllu")


def test_dropping_every_edge_leaves_the_tree(enhancer):
    enhancer = copy.deepcopy(enhancer)
    enhancer.scorer.output.bias[0] = 1e6
    for tree in enhanced_copies(enhancer, treebank(5)):
        assert tree.deps == [
            f"{h}:{label}" for h, label in zip(tree.heads, tree.deprels, strict=True)
        ]
        assert not tree.extra_lines


def test_a_graph_does_not_depend_on_the_batch(enhancer, monkeypatch):
    trees = [DependencyTree([], heads=[], deprels=[]), *random_sentences(0)[:40]]
    alone = [enhanced_copies(enhancer, [tree])[0] for tree in trees]
    monkeypatch.setattr("parsers.annotators.enhancer.enhancer._WORDS_AT_ONCE", 100)
    assert enhanced_copies(enhancer, trees) == alone


def test_the_candidates_are_all_the_pairs_that_a_route_joins():
    trees = random_sentences(0)[:40]
    expected, before = {}, 0
    for tree in trees:
        for word in range(1, len(tree) + 1):
            for head in range(len(tree) + 1):
                if route := route_between(tree, word, head):
                    expected[before + word, head and before + head] = route
        before += len(tree)
    routes = sorted(set(expected.values()))[::2]
    found = RouteFinder(routes).find(Forest(trees, COLUMNS))
    assert sorted(
        zip(found.dependents, found.heads, (routes[n] for n in found.routes), strict=True)
    ) == sorted((*pair, route) for pair, route in expected.items() if route in routes)


@pytest.mark.parametrize(
    ("label", "parts"),
    [
        ("nmod:z:gen", ("nmod", ":z", ":gen")),
        ("nmod:gen", ("nmod", "", ":gen")),
        ("obl:arg", ("obl:arg", "", "")),
        ("obl:arg:na:acc", ("obl:arg", ":na", ":acc")),
        ("obl:в_течение:gen", ("obl", ":в_течение", ":gen")),
        ("conj:and", ("conj", ":and", "")),
        ("conj:and>obl:in", ("conj:and>obl", ":in", "")),
    ],
)
def test_the_parts_of_a_label(label, parts):
    assert split_label(label, {"obl:arg"}, {":gen"}) == parts


def test_each_gapped_clause_gets_an_empty_node_of_its_own():
    tree = table(
        "1 a a X _ 0 root 0:root\n"
        "2 b b X _ 1 conj 0:root>nsubj|1:conj>nsubj\n"
        "3-4 cd _ _ _ _ _ _\n"
        "3 c c X _ 2 orphan 0:root>obj|1:conj>obj\n"
        "4 d d X _ 1 conj 1:conj>nsubj\n"
        "5 e e X _ 4 orphan 1:conj>xcomp>obj"
    )
    edges = tree.edges
    restore_empty_nodes(tree)
    assert tree.deps == ["0:root", "2.1:nsubj", "2.1:obj", "4.1:nsubj", "4.2:obj"]
    assert [(row[0], row[8]) for row in (line.split("\t") for _, line in tree.extra_lines)] == [
        ("2.1", "0:root|1:conj"),
        ("3-4", "_"),
        ("4.1", "1:conj"),
        ("4.2", "4.1:xcomp"),
    ]
    assert tree.edges == edges


@pytest.mark.parametrize(
    "given",
    [["a"], Sentence(["a"]), DependencyTree(["a", "b"], heads=[2, 1], deprels=["x", "y"])],
)
def test_only_whole_trees_can_be_enhanced(enhancer, given):
    with pytest.raises(TreeshiftError, match="sentence 1 is not a whole dependency tree"):
        enhanced_copies(enhancer, [given])
