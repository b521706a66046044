"""The side network: a BiLSTM that is trained from scratch beside a pretrained model."""

import pytest
import torch
from safetensors.torch import load_file

from parsers import Parser
from parsers.training.loop import selection
from tests.parsers.training.watching import stopped
from tests.support import SMALL_TRAINER, check_batch_mates, sample, treeshift
from tests.tiny_encoders import encoder_of, save_encoder, train

SIDE = "encoder.side_layers=1", "encoder.characters=4"


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    return save_encoder("bert", tmp_path_factory.mktemp("bert"))


@torch.no_grad()
def test_a_word_gets_the_weighted_mean_of_the_two_vectors(bert):
    encoder, sentences = encoder_of(bert, *SIDE, "encoder.side_weights=[0.25]"), sample()[:3]
    check_batch_mates(encoder)
    mixed, small = encoder(sentences), encoder.side(sentences)
    encoder.side = None
    torch.testing.assert_close(mixed, 0.75 * encoder(sentences) + 0.25 * small)


@torch.no_grad()
def test_training_leaves_the_side_network_out_of_some_whole_sentences(bert):
    side, sentences = encoder_of(bert, *SIDE).side.train(), sample()[:20]
    lengths = list(map(len, sentences))
    ones = torch.ones(sum(lengths), side.project.out_features)
    torch.manual_seed(0)
    unchanged = (side.mixed_into(ones, sentences) == 1).all(1).split(lengths)
    assert {each.float().mean().item() for each in unchanged} == {0, 1}


@pytest.mark.parametrize(
    "options", [(), ("oracle=dynamic",), ("objective=max_violation", "search.beam=2")]
)
def test_its_own_updates_skip_the_pretrained_model_and_the_budget(bert, tmp_path, options):
    budget = "trainer.max_updates=3", "trainer.max_epochs=9", "trainer.batch_tokens=10"
    train(bert, tmp_path, *SIDE, "encoder.side_updates=2", *budget, *options).succeeds()
    checkpoint = load_file(tmp_path / "checkpoint.safetensors")
    steps = {int(each) for key, each in checkpoint.items() if key.endswith("/step")}
    assert steps == {3, 9}


def test_its_keys_are_refused_without_it(bert, tmp_path):
    train(bert, tmp_path, "encoder.side_updates=2").fails("needs encoder.side_layers=")


def test_a_weight_above_one_is_refused(bert, tmp_path):
    train(bert, tmp_path, *SIDE, "encoder.side_weights=[2]").fails("side_weights", "from 0 to 1")


@pytest.mark.parametrize("best", [0.25, 0.5, 0.75])
def test_the_weight_with_the_best_dev_score_is_saved(bert, tmp_path, monkeypatch, best):
    def predict(accelerator, model, gold, compile):
        return gold if model.encoder.side.weight == best else real(accelerator, model, gold)

    real = selection.predict
    monkeypatch.setattr(selection, "predict", predict)
    train(bert, tmp_path, *SIDE, "encoder.side_weights=[0.25,0.5,0.75]").succeeds()
    assert Parser.load(tmp_path, compile=False)._model.encoder.side.weight == best


def test_fine_tuning_adds_new_words_to_the_side_network(bert, tmp_path):
    train(bert, tmp_path / "old", *SIDE).succeeds()
    options = f"init={tmp_path}/old", "data.limit=30", "trainer.max_updates=1"
    cheap = "segmenter.updates=0", "trainer.calibration_words=0", "encoder.side_updates=1"
    treeshift("train", *options, *cheap, f"output={tmp_path}/new").succeeds()
    old, new = (
        Parser.load(tmp_path / name, compile=False)._model.encoder.side.encoder.lexical.counts
        for name in ("old", "new")
    )
    assert set(old["word"]) < set(new["word"])


def test_a_stopped_run_resumes_to_the_weights_of_an_unbroken_one(bert, tmp_path):
    options = *SMALL_TRAINER, "experiment=ud_base", f"encoder.name={bert}", *SIDE, "data.limit=6"
    options += "encoder.hidden=8", "encoder.side_updates=1", "trainer.calibration_words=0"
    options += "trainer.max_epochs=4", "search.beam=1"
    treeshift("train", *options, f"output={tmp_path}/whole").succeeds()
    stopped(*options, f"output={tmp_path}/broken", after=3)
    treeshift("train", "resume=true", f"output={tmp_path}/broken").succeeds()
    whole, broken = (
        load_file(tmp_path / name / "checkpoint.safetensors") for name in ("whole", "broken")
    )
    torch.testing.assert_close(broken, whole, rtol=0, atol=0)
