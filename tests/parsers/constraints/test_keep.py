"""`keep=` from outside, on models with random weights."""

import random
from dataclasses import replace

import pytest
import torch

from parsers import Blend, Parser, train
from parsers.model.config import ModelConfig
from parsers.model.network import Model
from parsers.model.preparation import TransformSettings, prepare
from parsers.training.config import configure
from tests.support import TINY, random_trees, report, sample, treeshift
from treebanks import PartialTree, Sentence, TreeshiftError, read, write
from treebanks.dependency import find_cycle, nonprojective_words

ARCS = ["heads", "deprels"]


def random_parser(system, **transforms):
    config, spec = configure(TINY), {"type": system}
    prepared = prepare(sample()[:60], spec, TransformSettings(**transforms))
    torch.manual_seed(0)
    parts = ModelConfig(spec, config.encoder, config.scorer, prepared.transforms)
    return Parser(Model.create(parts, prepared.trees).eval())


def some_arcs(trees):
    chance, parts = random.Random(0), []
    for tree in trees:
        share = chance.random()
        heads = [head if chance.random() < share else None for head in tree.heads]
        labels = [chance.choice(["det", "obj", "new"]) if head else "root" for head in tree.heads]
        labels = [label if chance.random() < share else "_" for label in labels]
        parts.append(PartialTree.over(tree, heads, labels))
    return parts


def check_kept(given, tree):
    assert all(head in (None, found) for head, found in zip(given.heads, tree.heads, strict=True))
    assert all(
        each in ("_", found) for each, found in zip(given.deprels, tree.deprels, strict=True)
    )
    assert not find_cycle(tree.heads)
    assert tree.heads.count(0) == 1
    assert not set("".join(tree.deprels)) & set("↑↓_")
    if "new" not in given.deprels:
        assert [label == "root" for label in tree.deprels] == [not head for head in tree.heads]


@pytest.mark.parametrize("beam", [1, 3])
@pytest.mark.parametrize(
    ("system", "transforms"),
    [
        ("arc_eager", {}),
        ("arc_eager", {"pseudo_projective": "head_path", "right_to_left": True}),
        ("arc_hybrid", {"pseudo_projective": "path"}),
        ("covington", {}),
        ("swap", {}),
        ("swap", {"right_to_left": True}),
    ],
)
def test_any_arcs_and_labels_are_kept(system, transforms, beam):
    given = some_arcs(random_trees(0, 120, 8))
    before = [(tree.heads.copy(), tree.deprels.copy()) for tree in given]
    parsed = random_parser(system, **transforms).parse(given, beam, keep=ARCS)
    for pair in zip(given, parsed, strict=True):
        check_kept(*pair)
    assert [(tree.heads, tree.deprels) for tree in given] == before


def test_the_k_best_and_a_blend_keep_them_too():
    given, parsers = some_arcs(random_trees(1, 20, 6)), [*map(random_parser, ["swap", "arc_eager"])]
    for part, candidates in zip(given, parsers[0].k_best(given, 3, keep=ARCS), strict=True):
        for tree, _ in candidates:
            check_kept(part, tree)
    for pair in zip(given, Blend(parsers).parse(given, keep=ARCS), strict=True):
        check_kept(*pair)


@pytest.mark.parametrize("beam", [1, 3])
@pytest.mark.parametrize("system", ["arc_eager", "covington", "swap"])
def test_with_nothing_given_the_trees_are_the_usual_ones(system, beam):
    parser, words = random_parser(system), [tree.words for tree in sample()[:8]]
    assert parser.parse(words, beam, keep=ARCS) == parser.parse(words, beam)


def test_a_beam_scores_a_tree_as_it_would_without_constraints():
    parser, words = random_parser("arc_eager", pseudo_projective="none"), [["the", "dog"]]
    (free,) = parser.k_best(words, 5, beam=200)
    tree, score = free[-1]
    ((kept,),) = parser.k_best([tree], 1, keep=ARCS)
    assert kept == (tree, pytest.approx(score, abs=1e-3))


def test_only_the_named_columns_are_kept(model):
    parser, gold = Parser.load(model), sample()[0]
    odd = ["Odd", *["_"] * (len(gold) - 1)]
    given = replace(gold, upos=odd, feats=odd, lemmas=odd, deprels=odd)
    (free,), (tree,) = parser.parse([given]), parser.parse([given], keep=["upos", "lemmas"])
    assert (tree.upos, tree.lemmas) == (["Odd", *free.upos[1:]], ["Odd", *free.lemmas[1:]])
    assert (tree.feats, tree.deprels) == (free.feats, free.deprels)
    assert "Odd" not in parser.parse([given], keep=["heads"])[0].deprels


def test_given_lemmas_take_the_place_of_a_lemmatizers():
    trees = [replace(tree, lemmas=[word.lower() for word in tree.words]) for tree in sample()[:20]]
    parser = train(
        trees, trees[:1], overrides=[*TINY, "data.allow_overlap=true", "trainer.max_epochs=1"]
    )
    given = replace(trees[0], lemmas=["Odd", *["_"] * (len(trees[0]) - 1)])
    (free,), (kept,) = parser.parse([given]), parser.parse([given], keep=["lemmas"])
    assert not {"Odd", "_"} & set(free.lemmas)
    assert kept.lemmas == ["Odd", *free.lemmas[1:]]


@pytest.mark.parametrize(
    ("heads", "labels", "message"),
    [
        ([2, 1, None, None], (), "2 'b' -> 1 'a' and 1 'a' -> 2 'b' form a cycle"),
        ([0, None, 0, None], (), "ROOT -> 1 'a' and ROOT -> 3 'c' make more than one root"),
        ([0, None, None, None], ["_", "root", "_", "_"], "more than one root"),
        ([3, 4, None, None], (), "3 'c' -> 1 'a' and 4 'd' -> 2 'b' cross"),
        ([3, 0, None, None], (), "cross"),
        ([9, None, None, None], (), "do not fit"),
    ],
)
def test_what_cannot_be_met_is_named(heads, labels, message):
    given = PartialTree.over(Sentence(list("abcd"), comments=[" sent_id = s7"]), heads, labels)
    parser = random_parser("arc_hybrid", pseudo_projective="none", right_to_left=True)
    with pytest.raises(TreeshiftError, match=f"'s7'.*{message}"):
        parser.parse([given], keep=ARCS)


@pytest.mark.parametrize(
    ("system", "keep", "message"),
    [
        ("attardi", "heads", "attardi cannot keep.*arc_eager, arc_hybrid, .*covington, swap"),
        ("swap", "brackets", "builds dependencies"),
        ("swap", "head", "heads"),
    ],
)
def test_refusals(system, keep, message):
    with pytest.raises(TreeshiftError, match=message):
        random_parser(system).parse([["a"]], keep=[keep])


def test_the_command_completes_a_file_that_evaluate_takes_as_gold(model, tmp_path):
    given, source, output = some_arcs(sample()[:20]), tmp_path / "a.conllu", tmp_path / "b.conllu"
    write([Sentence(["Nothing", "given"]), *given], source)
    files = f"input={source}", f"output={output}"
    treeshift("parse", f"model={model}", *files, "keep=[heads,deprels]").succeeds()
    parsed = list(read(output))[1:]
    assert any(nonprojective_words(tree.heads) for tree in parsed)
    for pair in zip(given, parsed, strict=True):
        check_kept(*pair)
    scores = report("evaluate", f"gold={source}", f"pred={output}")
    assert scores["las"] == 100
    assert scores["annotated_words"] == sum(len(t) - t.heads.count(None) for t in given)
