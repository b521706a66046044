"""The tagger's and the scorer's layers, which a compiled parser computes in integers."""

import pytest
import torch

from parsers import Parser
from parsers.compiling import building, layers
from parsers.model.storage import load_model
from tests.support import sample


@pytest.fixture(autouse=True)
def _unoptimized_layers(monkeypatch):
    monkeypatch.setattr(building, "_FLAGS", f"{building._FLAGS} -O0")


def compiled_layers(model):
    """`Parser` compiles the layers at once, and the search only when the input is long."""
    network = load_model(model)
    return Parser(network, "auto", "auto"), network


@pytest.mark.parametrize(("flags", "bits"), [("-mavx2", 16), ("-mavx512f -mavx512vnni", 8)])
def test_a_processor_with_integer_instructions_gets_integer_layers(model, monkeypatch, flags, bits):
    """The kernels that stand in for the integer ones are in floats, so this runs anywhere."""
    gold, asked, called = sample(split="dev")[:20], [], set()
    expected = Parser.load(model, precision="fp32", compile=False).parse([t.words for t in gold])
    floats, product = layers.Kernels(32), layers.Linear.__call__
    monkeypatch.setattr(layers, "instructions", lambda: flags)
    monkeypatch.setattr(layers, "Kernels", lambda bits: asked.append(bits) or floats)
    monkeypatch.setattr(
        layers.Linear, "__call__", lambda self, rows: called.add(self) or product(self, rows)
    )
    parser, network = compiled_layers(model)
    assert parser.parse([tree.words for tree in gold]) == expected
    assert asked == [bits]
    with torch.inference_mode():
        assert network.tagger.runs_compiled
    assert {layer.forward for layer in network.scorer.word_layers()} <= called


def test_this_processors_own_layers_keep_the_scores(model):
    gold = sample(split="dev")
    expected = Parser.load(model, precision="fp32", compile=False).evaluate(gold)
    found = compiled_layers(model)[0].evaluate(gold)
    for score in "las", "upos":
        assert found[score] == pytest.approx(expected[score], abs=2)
        assert found[score] > 85
