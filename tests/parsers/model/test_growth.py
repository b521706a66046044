from dataclasses import replace

import pytest
import torch

from parsers import Parser, train
from parsers.model.growth import extend_vocabularies
from parsers.model.preparation import TransformSettings, prepare
from tests.support import SMALL_ENCODER, SMALL_TRAINER, TINY, brackets, sample, untrained
from treebanks import Sentence
from treebanks.formats.writing import passages

BUDGET = "trainer.max_epochs=3", "trainer.batch_tokens=60"
PHRASES = (
    "(S (AA-NEW (A1 Zork) (NN book)) (VP (VBZ reads) (NP (PRP it))) (. .))\n"
    "(S (AB-1 (A2 Zork)) (NP-SBJ (PRP she)) (VP (VBZ reads) (AB (-NONE- *A*-1))) (. .))\n"
)


def renamed(tree):
    """With a label, a tag, features and a word that the sample lacks, and that sort first."""
    return replace(
        tree,
        words=["Zork" if word == "the" else word for word in tree.words],
        deprels=["aa" if label == "det" else label for label in tree.deprels],
        upos=["AA" if tag == "DET" else tag for tag in tree.upos],
        feats=["Aa=B" if tag == "DET" else f for tag, f in zip(tree.upos, tree.feats, strict=True)],
    )


def odd_sentences():
    return [Sentence([*tree.words[::-1], "Zork"]) for tree in sample(split="dev")[:12]]


@pytest.mark.parametrize("scorer", ["mlp", "stack_lstm", "transformer", "templates"])
@pytest.mark.parametrize(
    "system", ["arc_eager", "hat", "left_corner", "shift_reduce_swap", "hat_constituency"]
)
def test_a_grown_model_starts_with_the_trees_of_the_old_one(system, scorer, tmp_path):
    rich = ["encoder.characters=4", "tagger.features=true"]
    old, trees = untrained({"type": system}, scorer, overrides=rich * (system == "arc_eager"))
    for parameter in old.parameters():
        parameter.data += 0.3 * torch.randn_like(parameter)
    if system in ("arc_eager", "hat"):
        more = list(map(renamed, trees))
    else:
        more = prepare(brackets(PHRASES * 2), {"type": system}, TransformSettings()).trees
    new = extend_vocabularies(old, more)
    assert new.scorer.label_sizes > old.scorer.label_sizes
    assert new.tagger.tags != old.tagger.tags
    Parser(extend_vocabularies(new, more)).save(tmp_path)
    expected = Parser(old, "fp32").parse(odd_sentences())
    for parser in Parser(new.eval(), "fp32"), Parser.load(tmp_path, precision="fp32"):
        assert list(passages(parser.parse(odd_sentences()), None)) == list(passages(expected, None))


@pytest.mark.parametrize(
    "options",
    [
        [*TINY, *BUDGET],
        [*SMALL_TRAINER, *SMALL_ENCODER, "scorer=templates", "scorer.hash_bits=16", *BUDGET],
        ["experiment=malt", "scorer.learner=memory", "trainer.calibration_words=0"],
    ],
    ids=["mlp", "logistic", "memory"],
)
def test_new_labels_and_tags_are_learnt(options, caplog):
    caplog.set_level("INFO")
    old = train(sample()[:40], overrides=options)
    gold = list(map(renamed, sample()[40:90]))
    new = train(gold[:40], gold[40:], overrides=options, init=old)
    assert "Added to label: aa" in caplog.text
    assert "Added to the vocabulary" in caplog.text or new.gold_tags
    (tree,) = new.parse([next(each for each in gold[40:] if each.words[1:].count("Zork"))])
    place = tree.words.index("Zork")
    assert (tree.deprels[place], tree.upos[place], tree.feats[place]) == ("aa", "AA", "Aa=B")
    assert "aa" not in old._model.system.inventory.labels["label"]


def test_a_new_category_is_learnt():
    options = [*TINY, "system=left_corner", "trainer.batch_tokens=30", "trainer.eval_every=10"]
    old = train(sample("mrg")[:20], overrides=[*options, "trainer.max_epochs=1"])
    gold = brackets(PHRASES)
    new = train(
        gold * 10,
        gold,
        overrides=[*options, "data.allow_overlap=true", "trainer.max_epochs=10"],
        init=old,
    )
    assert new.evaluate(gold)["nonlocal_f1"] == new.evaluate(gold)["f1"] == 100


def test_a_new_tag_is_learnt_though_the_trees_are_right_from_the_start(model):
    (tree,) = Parser.load(model).parse(sample()[:1])
    gold = [replace(tree, upos=["NEW", *tree.upos[1:]])]
    options = [*TINY, "trainer.max_epochs=40", "trainer.learning_rate=0.01"]
    assert (
        train(gold, gold, overrides=[*options, "data.allow_overlap=true"], init=model)
        .parse(gold)[0]
        .upos
        == gold[0].upos
    )
