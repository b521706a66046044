import logging
from dataclasses import replace

import pytest
import torch
from safetensors.torch import load_file

from parsers import Blend, Parser
from tests.inflected import validate
from tests.parsers.annotators.enhancer.graphs import treebank
from tests.support import QUICK, SMALL_TRAINER, TINY, report, treeshift
from treebanks import PartialTree, TreeshiftError, read, write
from treebanks.sample import sample_path

ENHANCED = "enhanced=true", "enhancer.updates=80"
FROZEN = "trainer.max_updates=0", "segmenter.updates=0"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a treebank, a `plain` model, and that model with an enhancer added: `enhanced`."""
    folder = tmp_path_factory.mktemp("enhancing")
    write(treebank(100), folder / "train.conllu")
    write(treebank(20, seed=1), folder / "dev.conllu")
    budget = "trainer.max_epochs=12", "segmenter.updates=40"
    treeshift("train", *TINY, *budget, *data(folder), f"output={folder}/plain").succeeds()
    adding = f"init={folder}/plain", *ENHANCED, *FROZEN
    treeshift("train", *adding, *data(folder), f"output={folder}/enhanced").succeeds()
    return folder


def data(folder):
    return f"data.train={folder}/train.conllu", f"data.dev={folder}/dev.conllu"


def load(path):
    return Parser.load(path, compile=False)


def run(command, folder, model, *more):
    return command, f"model={folder / model}", "compile=false", *more


def test_adding_an_enhancer_leaves_the_parser_as_it_is(folder):
    old, new = (load_file(folder / name / "weights.safetensors") for name in ("plain", "enhanced"))
    assert {key.partition(".")[0] for key in new.keys() - old.keys()} == {"enhancer"}
    assert all(torch.equal(new[key], weights) for key, weights in old.items())


@pytest.mark.parametrize("raw", ["false", "true"])
def test_only_a_model_with_an_enhancer_has_enhanced_scores(folder, raw):
    options = f"gold={folder}/dev.conllu", f"raw={raw}"
    plain, enhanced = (report(*run("evaluate", folder, m, *options)) for m in ("plain", "enhanced"))
    assert enhanced.keys() - plain.keys() == {"elas", "eulas"}
    assert enhanced["las"] == plain["las"]
    assert enhanced["elas"] > 90


def test_the_graph_of_the_input_is_replaced(folder, tmp_path):
    gold = list(read(folder / "dev.conllu"))
    stale = [tree.without_graph() for tree in gold]
    for tree in stale:
        tree.deps = ["0.1:dep"] * len(tree)
        tree.extra_lines = [(0, "0.1" + "\t_" * 7 + "\t0:root\t_")]
    write(stale, tmp_path / "in.conllu")
    files = f"input={tmp_path}/in.conllu", f"output={tmp_path}/out.conllu"
    assert "DEPS" not in treeshift(*run("parse", folder, "enhanced", *files)).succeeds().err
    validate(tmp_path / "out.conllu")
    assert list(read(tmp_path / "out.conllu")) == load(folder / "enhanced").parse(gold)
    assert "0.1" not in (tmp_path / "out.conllu").read_text()


def test_a_model_without_one_drops_the_old_graphs(folder):
    out = treeshift(*run("parse", folder, "plain", f"input={folder}/dev.conllu")).succeeds().out
    rows = [line.split("\t") for line in out.splitlines() if "\t" in line]
    assert {(row[0].isdigit(), row[8]) for row in rows} == {(True, "_")}
    with pytest.raises(TreeshiftError, match="no enhancer"):
        load(folder / "plain").enhance(treebank(1))


def test_a_tree_that_is_kept_whole_keeps_its_graph(folder, tmp_path):
    parser, (gold, partial, plain) = load(folder / "enhanced"), treebank(3)
    odd = replace(gold, deps=[f"{head}:odd" for head in gold.heads])
    partial = PartialTree.over(replace(partial, deps=["0:odd"] * len(partial)), partial.heads)
    for each in parser, Blend([parser, parser]):
        kept, *others = each.parse([odd, partial, plain.without_graph()], keep=["heads", "deprels"])
        assert kept.deps == odd.deps
        assert others == parser.enhance(others)
    write([odd], path := tmp_path / "odd.conllu")
    command = run("parse", folder, "enhanced", f"input={path}", "keep=[heads,deprels]")
    assert ":odd" not in treeshift(*command, "blank_deps=true").succeeds().out


def test_each_of_the_k_best_trees_has_its_own_graph(folder):
    parser = load(folder / "enhanced")
    trees = [tree for found in parser.k_best(treebank(2), 3) for tree, _ in found]
    assert len(trees) > 2
    assert parser.enhance(trees) == trees


def test_a_blend_enhances_the_winning_tree(folder, caplog):
    plain, enhanced, gold = load(folder / "plain"), load(folder / "enhanced"), treebank(5)
    with caplog.at_level(logging.WARNING):
        assert Blend([plain, enhanced]).parse(gold) == enhanced.parse(gold)
    assert not caplog.records


def test_fine_tuning_keeps_an_enhancer_that_is_better_than_the_new_one(folder, tmp_path):
    short = "trainer.max_updates=2", "enhanced=true", "enhancer.updates=1", *SMALL_TRAINER
    treeshift(
        "train", f"init={folder}/enhanced", *short, *data(folder), f"output={tmp_path}"
    ).succeeds()
    gold = treebank(10)
    assert load(tmp_path).enhance(gold) == gold


def test_a_template_parser_with_no_encoder_learns_graphs(folder, tmp_path):
    parts = "encoder=none", "scorer=templates", "scorer.hash_bits=16", "gold_tags=[upos]"
    options = *parts, *SMALL_TRAINER, "trainer.max_epochs=4", *ENHANCED, *data(folder)
    assert report("train", *options, f"output={tmp_path}")["elas"] > 90


@pytest.mark.parametrize(
    "options", [[], [f"data.train={sample_path('train', 'mrg')}", "system=in_order"]]
)
def test_a_treebank_without_graphs_is_refused(tmp_path, options):
    output = tmp_path / "run"
    treeshift("train", *QUICK, *options, "enhanced=true", f"output={output}").fails("DEPS column")
    assert not (output / "config.json").exists()
