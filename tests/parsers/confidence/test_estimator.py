import random
import shutil
from dataclasses import replace
from statistics import fmean

import pytest
import torch

from parsers import Blend, Parser
from parsers.confidence.calibrating import UNCALIBRATED
from parsers.model.storage import load_model
from systems import SYSTEMS
from tests.support import CHECKOUT, QUICK, brackets, randomized, report, sample, treeshift
from treebanks import PartialTree, PhraseTree, Sentence, TreeshiftError, read, write
from treebanks.formats.confidence import without_confidence
from treebanks.sample import sample_path

RELEASES = CHECKOUT / "tests/releases"
RELEASED = RELEASES / "format_1/models"
SENTENCES = sorted(read(RELEASES / "format_1/input.conllu"), key=len)[:3]
DEV = sample_path("dev")


def check(parser, sentences):
    """The trees are the same as without confidence, which is the same alone as in a batch."""
    trees = parser.parse([*sentences, []], confidence=True)
    assert list(map(without_confidence, trees)) == parser.parse([*sentences, []])
    for tree in trees[:-1]:
        assert len(tree.confidence) == len(tree.phrases if isinstance(tree, PhraseTree) else tree)
        assert 0 <= tree.sentence_confidence <= min([1, *tree.confidence]) + 0.005
    (alone,) = parser.parse(sentences[:1], confidence=True)
    assert alone.confidence == pytest.approx(trees[0].confidence, abs=0.011)
    return trees


@pytest.mark.parametrize("system", list(SYSTEMS))
def test_every_system_has_confidence(system):
    model, _ = randomized({"type": system}, "mlp", 20)
    check(Parser(model, "fp32"), [["She", "reads"], ["Omar", "reads", "books"]])


@pytest.mark.parametrize(
    "name",
    "stack_lstm transformer transforms traces binarized encoded perceptron svm memory".split(),
)
def test_a_released_model_has_uncalibrated_confidence_and_says_so_once(name, caplog):
    trees = check(Parser.load(RELEASED / name), SENTENCES)
    assert len({value for tree in trees[:-1] for value in tree.confidence}) > 1
    assert caplog.text.count("uncalibrated") == 1


def with_noise(trees, seed):
    """Half of the determiners get a label that the model has never seen."""
    chance = random.Random(seed)

    def noisy(label):
        return "other" if label == "det" and chance.random() < 0.5 else label

    return [replace(tree, deprels=list(map(noisy, tree.deprels))) for tree in trees]


def test_calibration_learns_what_is_often_wrong_and_is_saved(model, tmp_path):
    def determiners(parser):
        trees = parser.parse(sample(split="dev")[:15], confidence=True)
        pairs = (zip(tree.deprels, tree.confidence, strict=True) for tree in trees)
        return fmean(value for each in pairs for label, value in each if label == "det")

    parser = Parser.load(model)
    assert determiners(parser) > 0.9
    parser.calibrate(with_noise(sample()[:150], seed=1))
    parser.save(tmp_path)
    assert determiners(Parser.load(tmp_path)) == determiners(parser) == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize(
    "damage", [{"samples": 0}, {"samples": 10**9}, {"heats": []}, {"heats": [0]}]
)
def test_a_calibration_that_cannot_be_sampled_from_is_refused(damage):
    with pytest.raises(ValueError, match="impossible number"):
        replace(UNCALIBRATED, **damage)


def test_the_temperature_follows_the_scale_of_the_scores():
    temperatures = []
    for scale in 1, 8:
        model = load_model(RELEASED / "stack_lstm")
        with torch.no_grad():
            for weights in *model.scorer.kinds.parameters(), *model.scorer.labels.parameters():
                weights *= scale
        model.config.beam = 1
        Parser(model).calibrate(sample(split="dev")[:10])
        temperatures.append(model.calibration.temperature)
    assert temperatures[1] == pytest.approx(8 * temperatures[0], rel=0.1)


@pytest.mark.parametrize("name", ["transforms", "stack_lstm"])
def test_only_a_kept_arc_has_confidence_1(name):
    parser, gold = Parser.load(RELEASED / name), sample()[0]
    rest = len(gold) - 3
    given = PartialTree.over(
        gold, [*gold.heads[:2], None, *[None] * rest], [gold.deprels[0], "_", "x", *"_" * rest]
    )
    some, whole = parser.parse([given, gold], keep=["heads", "deprels"], confidence=True)
    assert [value == 1 for value in some.confidence] == [True, False, False, *[False] * rest]
    assert some.sentence_confidence < 1
    assert {*whole.confidence, whole.sentence_confidence} == {1}


def test_only_a_kept_bracket_has_confidence_1():
    given = brackets("(TOP (_ (x The) (x baker)) (VP (x reads) (x old) (x books)))")
    (tree,) = Parser.load(RELEASED / "traces").parse(given, keep=["brackets"], confidence=True)
    yields, pairs = tree.root.yields(), zip(tree.phrases, tree.confidence, strict=True)
    assert [(node.label, yields[node]) for node, value in pairs if value == 1] == [("VP", 0b11100)]


def test_the_samples_keep_what_is_given_too(model):
    """With every other arc given, against the model's will, the last word must be the root."""
    words = Sentence(["She", "reads", "the"])
    given = PartialTree.over(words, [3, 3, None], ["obj", "obj", "_"])
    (tree,) = Parser.load(model).parse([given], keep=["heads", "deprels"], confidence=True)
    assert (tree.heads[2], tree.confidence[2] > 0.8) == (0, True)


def test_the_commands_write_and_score_it_and_a_new_parse_drops_it(model, tmp_path):
    write(with_noise(sample(split="dev")[:15], seed=2), gold := tmp_path / "gold.conllu")
    parsed, options = tmp_path / "parsed.conllu", (f"model={model}", "confidence=true")
    result = treeshift("parse", *options, f"input={gold}", f"output={parsed}").succeeds()
    assert "uncalibrated" not in result.err
    assert parsed.read_text().count("Conf=0.") == sum(map(len, read(gold)))
    of_file = report("evaluate", f"gold={gold}", f"pred={parsed}")
    assert {"ece", "auroc"} <= of_file.keys()
    assert of_file.items() <= report("evaluate", f"gold={gold}", *options).items()
    assert "ece" not in report("evaluate", f"gold={parsed}", f"model={model}")
    plain = (treeshift("parse", f"model={model}", f"input={path}").out for path in (parsed, gold))
    assert next(plain) == next(plain)


def test_raw_text_has_confidence():
    parser, text = Parser.load(RELEASES / "format_2/models/characters"), "She reads. Omar waited."
    trees = parser.parse_text(text, confidence=True)
    assert all(tree.confidence and tree.offsets for tree in trees)
    assert list(map(without_confidence, trees)) == parser.parse_text(text)
    assert "ece" in parser.evaluate(sample()[:3], raw=True, confidence=True)


def test_a_model_that_is_trained_on_loses_its_calibration(model, tmp_path):
    options = f"init={model}", "trainer.calibration_words=0", f"output={tmp_path}"
    treeshift("train", *QUICK, *options).succeeds()
    assert (bool(load_model(model).calibration), load_model(tmp_path).calibration) == (True, None)


def test_what_has_no_confidence_says_so(model, tmp_path):
    parser = Parser.load(model)
    with pytest.raises(TreeshiftError, match="a blend has no confidence"):
        Blend([parser]).parse(SENTENCES, confidence=True)
    with pytest.raises(TreeshiftError, match="another kind of tree"):
        parser.calibrate(sample("mrg"))
    with pytest.raises(TreeshiftError, match="no labelled arc"):
        parser.calibrate([PartialTree.over(sample()[0], sample()[0].heads)])
    options = f"input={DEV}", "confidence=true"
    treeshift("parse", f"model={model}", *options, "search.k_best=2").fails("search.k_best")
    treeshift("evaluate", f"gold={DEV}", f"pred={DEV}", "confidence=true").fails("no confidence")
    path = shutil.copytree(model, tmp_path / "copy") / "vocabularies.json"
    path.write_text(path.read_text().replace('"temperature": ', '"temperature": -'))
    treeshift("parse", f"model={path.parent}", *options).fails("damaged")
