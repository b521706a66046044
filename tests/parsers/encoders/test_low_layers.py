import copy

import pytest
import torch

from parsers.encoders.low_layers import LowLayers
from parsers.encoders.trials import hidden_states
from parsers.runtime.int8 import has_fast_int8
from tests.tiny_encoders import encoder_of, save_encoder

SHORT = "the letter came"


@pytest.mark.parametrize("kind", ["bert", "roberta", "xlnet", "albert", "deberta-v2"])
def test_the_vectors_are_those_of_the_whole_model_at_that_layer(kind, tmp_path):
    encoder = encoder_of(save_encoder(kind, tmp_path)).eval()
    subwords = encoder.subwords
    pieces = subwords.tokenizer.encode(subwords.prefix + SHORT, add_special_tokens=False).ids
    states = hidden_states(encoder.transformer, [subwords.before + pieces + subwords.after])
    vectors, starts = LowLayers(encoder, 1)(SHORT)
    torch.testing.assert_close(vectors, states[1][0, len(subwords.before) :][: len(pieces)])
    assert len(starts) == len(pieces)


@pytest.mark.parametrize("kind", ["bert", "t5", "gpt2", "llama"])
def test_a_paragraph_of_any_length_has_a_vector_for_each_subword(kind, tmp_path):
    encoder = encoder_of(save_encoder(kind, tmp_path))
    text = " ".join([SHORT] * 60)
    cut = encoder.subwords.tokenizer.encode(text, add_special_tokens=False)
    vectors, starts = LowLayers(encoder, 1)(f"{SHORT}\n{text}")
    assert len(vectors) == len(starts)
    assert starts[-len(cut) :].tolist() == [len(SHORT) + 1 + start for start, _ in cut.offsets]


@pytest.mark.parametrize(
    ("kind", "options", "trained"),
    [
        ("bert", [], True),
        ("bert", ["encoder.freeze_embeddings=true"], True),
        ("bert", ["encoder.lora_rank=2"], True),
        ("bert", ["encoder.freeze=true"], False),
        ("bert", ["encoder.freeze_layers=1"], False),
        ("t5", ["encoder.freeze_layers=1"], True),  # Its last norm follows any number of layers.
    ],
)
def test_they_know_whether_the_parser_trains_them(kind, options, trained, tmp_path):
    encoder = encoder_of(save_encoder(kind, tmp_path), *options)
    assert LowLayers(encoder, 1).are_trained() == trained


def test_they_hold_no_weights_and_follow_a_copy_of_their_model(tmp_path):
    encoder = encoder_of(save_encoder("bert", tmp_path))
    layers = LowLayers(encoder, 1)
    before = layers(SHORT)[0]
    assert not layers.state_dict()
    alone, (other, with_other) = copy.deepcopy(layers), copy.deepcopy((encoder, layers))
    other.transformer.get_input_embeddings().weight.data.normal_()
    assert alone(SHORT)[0].equal(before)
    assert not with_other(SHORT)[0].allclose(before)


def test_fewer_bits_change_little_and_integers_ignore_the_other_paragraphs(tmp_path):
    sizes = {"hidden_size": 256, "intermediate_size": 256}
    layers = LowLayers(encoder_of(save_encoder("bert", tmp_path, **sizes)), 2)
    found = {}
    for layers.precision in "fp32", "bf16", "auto":
        found[layers.precision] = layers(SHORT)[0]
        torch.testing.assert_close(found[layers.precision], found["fp32"], atol=0.1, rtol=0)
    if has_fast_int8(torch.device("cpu")):
        assert not found["auto"].equal(found["fp32"])
        assert layers(f"{SHORT}\nomar waited , and {SHORT}")[0][:3].equal(found["auto"])
