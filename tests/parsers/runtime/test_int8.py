import copy

import pytest
import torch
from torch import nn

from parsers import Parser
from parsers.runtime.int8 import Int8Products, has_fast_int8
from tests.support import sample, untrained
from tests.tiny_encoders import encoder_of, save_encoder
from treebanks import Sentence

pytestmark = pytest.mark.precision
HAS_INT8 = has_fast_int8(torch.device("cpu"))
needs_int8 = pytest.mark.skipif(not HAS_INT8, reason="this processor has no fast 8-bit products")


@needs_int8
@pytest.mark.parametrize("bias", [True, False])
@torch.no_grad()
def test_each_row_is_close_and_ignores_the_other_rows(bias):
    torch.manual_seed(0)
    layer, other = nn.Linear(96, 40, bias), nn.Linear(96, 40)
    rows = torch.randn(2, 3, 96) * torch.tensor([1000.0, 1.0, 0.0])[:, None]
    with Int8Products([layer.weight], lambda: layer(torch.zeros(1, 96))):
        ours, alone, untouched = layer(rows), layer(rows[0, 1:2]), other(rows)
    errors = (ours - layer(rows)).norm(dim=2) / (layer(rows).norm(dim=2) + 1e-6)
    assert 0 < errors.max() < 0.02
    assert alone.equal(ours[0, 1:2])
    assert untouched.equal(other(rows))


@needs_int8
@torch.no_grad()
def test_a_few_large_channels_do_not_drown_the_others():
    def error(typical):
        with Int8Products([layer.weight], lambda: layer(typical)):
            ours = layer(rows[:20])
        return (ours - layer(rows[:20])).norm()

    torch.manual_seed(0)
    layer, rows = nn.Linear(96, 40), torch.randn(60, 96)
    rows[:, :2] = 5 * rows[:, :2] + 60
    assert error(rows[20:]) < error(torch.zeros(1, 96)) / 3


@needs_int8
def test_a_product_that_passes_on_a_gradient_stays_exact():
    layer, rows = nn.Linear(96, 40).requires_grad_(False), torch.randn(3, 96, requires_grad=True)
    with Int8Products([layer.weight], lambda: layer(rows)):
        ours = layer(rows)
    assert ours.requires_grad
    assert ours.equal(layer(rows))


def test_a_wide_encoder_parses_in_integers_unless_float32_is_asked_for(tmp_path, monkeypatch):
    monkeypatch.setattr("parsers.runtime.devices._cpu_has_bfloat16", lambda: False)
    folder = save_encoder("bert", tmp_path, hidden_size=256)
    options = "encoder=pretrained", f"encoder.name={folder}"
    model, _ = untrained({"type": "arc_hybrid"}, size=4, overrides=options)
    before = copy.deepcopy(model.state_dict())
    exact, fast, again = (
        next(Parser(model, precision).k_best([sample()[0].words], 1, 64))[0][1]
        for precision in ("fp32", "auto", "fp32")
    )
    assert exact == again == pytest.approx(fast, abs=0.1)
    assert (exact != fast) == HAS_INT8
    torch.testing.assert_close(model.state_dict(), before, atol=0, rtol=0)


@needs_int8
@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("bert", {"hidden_size": 256, "intermediate_size": 256}),
        ("electra", {"hidden_size": 256, "embedding_size": 128}),
        ("mpnet", {"hidden_size": 256}),
        ("deberta-v2", {"hidden_size": 256, "relative_attention": True}),
        ("t5", {"d_model": 256, "d_kv": 128}),
        ("llama", {"hidden_size": 256, "head_dim": 128}),
    ],
)
def test_a_sentence_gets_the_very_same_vectors_from_the_transformer_in_any_batch(
    kind, sizes, tmp_path
):
    encoder = encoder_of(save_encoder(kind, tmp_path, **sizes), "encoder.layers=0")
    words = [word for tree in sample() for word in tree.words]
    sentences = [Sentence(words[n : 2 * n]) for n in (1, 3, 5, 9, 17, 30)]
    with (
        Int8Products(encoder.large_matrices(), encoder.run_typical_input) as products,
        torch.inference_mode(),
    ):
        assert products._layers
        assert encoder(sentences).equal(torch.cat([encoder([each]) for each in sentences]))
