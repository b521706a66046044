"""Training only a part of a pretrained model: frozen layers, and LoRA."""

import sys

import pytest
import torch
from safetensors.torch import load_file

from parsers import Parser
from parsers.runtime.int8 import has_fast_int8
from tests.support import sample
from tests.tiny_encoders import encoder_of, save_encoder, train


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    return save_encoder("bert", tmp_path_factory.mktemp("bert"))


def changed_weights(source, folder):
    published = load_file(source / "model.safetensors")
    ours = Parser.load(folder, compile=False)._model.encoder.transformer.state_dict()
    assert ours.keys() == published.keys()
    return {
        key: ours[key] - value for key, value in published.items() if not ours[key].equal(value)
    }


@pytest.mark.parametrize(
    ("option", "trained"),
    [
        ("freeze_embeddings=true", {"encoder.layer.0", "encoder.layer.1"}),
        ("freeze_layers=1", {"encoder.layer.1"}),
        ("freeze_layers=0.5", {"encoder.layer.1"}),
        ("freeze_layers=2", set()),
    ],
)
def test_what_is_frozen_stays_as_it_was_published(bert, tmp_path, option, trained):
    train(bert, tmp_path, f"encoder.{option}").succeeds()
    assert {".".join(key.split(".")[:3]) for key in changed_weights(bert, tmp_path)} == trained


@pytest.mark.parametrize("layers", [3, 1.5])
def test_an_impossible_number_of_layers_is_refused(bert, tmp_path, layers):
    train(bert, tmp_path, f"encoder.freeze_layers={layers}").fails("up to 2, or a share below 1")


def test_lora_makes_low_rank_changes_and_its_model_needs_no_peft(bert, tmp_path, monkeypatch):
    options = "encoder.lora_rank=2", "encoder.freeze_layers=1", "encoder.learning_rate=0.01"
    train(bert, tmp_path, *options, "trainer.batch_tokens=10").succeeds()
    monkeypatch.setitem(sys.modules, "peft", None)
    changes = changed_weights(bert, tmp_path)
    assert len(changes) == 6
    for key, change in changes.items():
        assert key.startswith("encoder.layer.1.")
        assert 1 <= torch.linalg.matrix_rank(change, atol=1e-6) <= 2
    train(bert, tmp_path / "again", *options).fails("peft", "[lora]")


@pytest.mark.parametrize("kind", ["t5", "gpt2"])
@torch.no_grad()
def test_merged_adapters_give_the_vectors_that_the_adapters_gave(kind, tmp_path):
    adapted, plain = (encoder_of(save_encoder(kind, tmp_path), "encoder.lora_rank=2") for _ in "12")
    adapted.begin_training(exact=True)
    for name, weights in adapted.named_parameters():
        if "lora_B" in name:
            weights.normal_(std=0.1)
    expected = adapted(sample()[:2])
    assert not torch.allclose(plain(sample()[:2]), expected, atol=1e-3)
    plain.load_state_dict(adapted.weights_to_save())
    torch.testing.assert_close(plain(sample()[:2]), expected, atol=1e-5, rtol=1e-4)


@pytest.mark.precision
def test_frozen_layers_multiply_in_integers_unless_float32_is_asked_for(tmp_path):
    def vectors(exact):
        encoder = encoder_of(tmp_path, "encoder.freeze_layers=1").train()
        encoder.begin_training(exact)
        return encoder(sample()[:2])

    save_encoder("bert", tmp_path, hidden_size=256)
    exact, fast = vectors(True), vectors(False)
    torch.testing.assert_close(fast, exact, atol=0.02, rtol=0)
    assert fast.equal(exact) != has_fast_int8(torch.device("cpu"))
