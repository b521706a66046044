from dataclasses import replace

import pytest
import torch
from safetensors.torch import load_file

from parsers import Parser, train
from parsers.training.records.older_runs import restore_annotators
from parsers.training.segmenter.trainer import (
    SegmenterSettings,
    SegmenterTrainer,
    segmentation_scores,
)
from tests.inflected import BRIEF, SEGMENTER, trained, trees
from tests.support import treeshift
from treebanks import Sentence, TreeshiftError, read, write

SHORT = [*BRIEF, *SEGMENTER, "segmenter.updates=3"]


def fitted(sentences, updates):
    torch.manual_seed(0)
    settings = SegmenterSettings(16, 3, 16, 2, learning_rate=0.03)
    trainer = SegmenterTrainer(sentences, settings, seed=0)
    trainer.fit(updates, torch.device("cpu"))
    return trainer.segmenter


def its_weights(path, prefix="segmenter."):
    weights = load_file(path)
    return torch.cat([weights[k].flatten() for k in sorted(weights) if k.startswith(prefix)])


@pytest.fixture(scope="module")
def unspaced():
    """Trained on tokens alone, with no record of the text."""
    bare = [Sentence([*tree.words[:2], "ka", "."]) for tree in trees(1_500)]
    return fitted(bare, 400)


@pytest.mark.parametrize(
    "text",
    [
        "Bago gebudat ka|. / Dubi gemogat ka|.",
        "bago gebudat ka|. / dubi gemogat ka",
        "Bago gebudat https://www.example.org/a/b.html?c=1 ka|.",
        "Bago слово gebudat 🙂 ka|.",
        "Bago|, gebudat ka|?",
    ],
)
def test_it_copes_with_what_its_treebank_lacks(text, unspaced):
    found = unspaced.segments([text.replace("|", "").replace(" / ", " ")])
    expected = [each.replace("|", " ").split() for each in text.split(" / ")]
    assert [list(each.forms) for each in found] == expected


def test_a_script_without_spaces():
    def run_on(sentences):
        return [
            replace(tree, misc=["SpaceAfter=No"] * len(tree), comments=[], extra_lines=[])
            for tree in sentences
        ]

    scores = segmentation_scores(fitted(run_on(trees(400)), 60), run_on(trees(30, seed=2)))
    assert scores["tokens_f1"] > 95


def test_thai(data):
    sentences = list(read(data / "ud/th_tud-ud-dev.conllu"))
    assert segmentation_scores(fitted(sentences[:300], 150), sentences[300:])["words_f1"] > 70


def test_it_is_trained_by_default_within_the_runs_budget(tmp_path):
    write(trees(10), tmp_path / "train.conllu")
    options = f"data.train={tmp_path}/train.conllu", f"output={tmp_path}/m", "trainer.max_updates=1"
    assert "for up to 2 updates" in treeshift("train", *options).succeeds().err
    assert Parser.load(tmp_path / "m").parse_text("Bago")[0].offsets[0][0] == 0


def test_one_key_switches_it_off_and_the_parser_learns_the_same(tmp_path):
    for updates in 0, 3:
        options = [*SHORT, f"segmenter.updates={updates}"]
        train(trees(20), overrides=options, output=tmp_path / str(updates))
    ours, theirs = (its_weights(tmp_path / f"{n}/weights.safetensors", "encoder.") for n in "03")
    assert torch.equal(ours, theirs)
    with pytest.raises(TreeshiftError, match="no segmenter"):
        Parser.load(tmp_path / "0").parse_text("Bago")
    with pytest.raises(TreeshiftError, match=r"segmenter\.token_width is 0"):
        train(trees(20), overrides=["segmenter.token_width=0"])


def test_a_resumed_run_keeps_its_segmenter(tmp_path, caplog):
    caplog.set_level("INFO")
    options, checkpoint = [*SHORT, "trainer.averaging=uniform"], tmp_path / "checkpoint.safetensors"
    train(trees(20), overrides=options, output=tmp_path)
    before = its_weights(tmp_path / "weights.safetensors")
    train(trees(20), overrides=[*options, "resume=true", "trainer.max_epochs=6"], output=tmp_path)
    assert (caplog.text.count("Training the segmenter"), caplog.text.count("Resuming")) == (1, 1)
    for part in "model", "average.module":
        assert torch.equal(its_weights(checkpoint, f"weights/{part}.segmenter."), before)


@pytest.mark.parametrize("updates", [0, 20])
def test_init_carries_it_over_and_grows_it(updates):
    new = trees(400, seed=3, clitic="sky")
    options = [*BRIEF, *SEGMENTER, f"segmenter.updates={updates}", "trainer.max_epochs=2"]
    parser = train(new[:200] + trees(200), new[-5:], overrides=options, init=trained())
    assert parser.evaluate(trees(20, seed=2), raw=True)["words_f1"] == 100
    assert (parser.evaluate(new[-40:], raw=True)["words_f1"] > 97) == (updates > 0)


def test_a_finished_model_gets_a_new_segmenter_and_keeps_its_parser(tmp_path):
    trained().save(tmp_path / "old")
    options = [*SHORT, "trainer.max_updates=0", "segmenter.restart=true"]
    parser = train(trees(20), overrides=options, init=tmp_path / "old", output=tmp_path / "new")
    assert parser._segmenter.record() != trained()._segmenter.record()
    for part in "encoder.", "scorer.", "lemmatizer.":
        old, new = (
            its_weights(tmp_path / f"{n}/weights.safetensors", part) for n in ("old", "new")
        )
        assert torch.equal(old, new)


def test_a_lexicon_is_saved_with_the_model_and_stays_when_it_is_tuned(tmp_path):
    (tmp_path / "words").write_text("lemma Bago mine\nabbreviation pikoler.\n")
    options = [*SHORT, "trainer.max_epochs=1"]
    train(trees(20), overrides=[*options, f"lexicon={tmp_path}/words"], output=tmp_path / "m")
    (tmp_path / "words").unlink()
    tuned = train(trees(20), overrides=options, init=Parser.load(tmp_path / "m"))
    assert tuned.parse([["Bago"]])[0].lemmas == ["mine"]
    assert "pikoler." in [word for tree in tuned.parse_text("a pikoler. B") for word in tree.words]
    assert tuned._model.tagger.combinations


def test_an_older_checkpoint_gets_the_annotators_that_it_was_made_with(tmp_path):
    trained().save(tmp_path)
    model = Parser.load(tmp_path)._model
    segmenter, model.segmenter = model.segmenter.record(), None
    misspelt = [replace(tree, feats=["Typo=Yes"] * len(tree)) for tree in trees(400)]
    restore_annotators(model, misspelt, None, tmp_path)
    assert model.lemmatizer.vocabulary == trained()._model.lemmatizer.vocabulary
    assert model.segmenter.record() == segmenter


def test_no_blank_lines_give_the_sentences_away_where_each_is_a_document():
    documents = [replace(tree, comments=[" newdoc"]) for tree in trees(20)]
    untrained = fitted(trees(20), 0)
    untrained.splitter.labeller.output.bias -= 100
    assert segmentation_scores(untrained, documents)["sentences_f1"] == 0
