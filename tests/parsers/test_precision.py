"""Half precision where the backend has it, and float32 with a notice where it does not."""

import pytest
import torch

from parsers import Parser
from parsers.runtime import devices
from tests.support import QUICK, report, treeshift, untrained, weights
from treebanks.sample import sample_path

pytestmark = pytest.mark.precision
DEV = sample_path("dev")
NOTICE = "so fp32 is used instead"


def backend_has_bfloat16():
    try:
        with torch.autocast("cpu", torch.bfloat16), torch.no_grad():
            torch.nn.LSTM(4, 4)(torch.zeros(2, 2, 4))
    except RuntimeError:
        return False
    return True


@pytest.fixture
def only_flags(monkeypatch):
    """A processor that claims bfloat16, under a backend that has no LSTM for it."""
    forward = torch.nn.LSTM.forward

    def refusing(self, *arguments):
        if torch.is_autocast_enabled("cpu"):
            raise RuntimeError("could not create a primitive descriptor")
        return forward(self, *arguments)

    monkeypatch.setattr(torch.nn.LSTM, "forward", refusing)
    monkeypatch.setattr(devices, "_cpu_has_bfloat16", lambda: True)
    devices._computes_in.cache_clear()
    yield
    devices._computes_in.cache_clear()


@pytest.mark.parametrize("scorer", ["mlp", "stack_lstm", "transformer"])
def test_bfloat16_scores_are_close_and_differ_exactly_where_it_is_used(scorer):
    model, _ = untrained({"type": "hat"}, scorer)
    narrow, wide = (
        next(Parser(model, each).k_best([["She", "reads"]], 1, 64))[0][1]
        for each in ("bf16", "fp32")
    )
    assert abs(narrow - wide) < 0.1
    assert (narrow != wide) == backend_has_bfloat16()


def test_every_precision_parses_the_sample(model):
    for precision in "auto", "fp32", "bf16":
        scores = report("evaluate", f"model={model}", f"gold={DEV}", f"precision={precision}")
        assert scores["las"] > 90
    treeshift("parse", f"model={model}", f"input={DEV}", "precision=int8").fails("fp32, bf16")


@pytest.mark.parametrize("precision", ["auto", "bf16", "fp16"])
def test_every_precision_trains(tmp_path, precision):
    options = f"trainer.precision={precision}", "oracle=dynamic", "trainer.max_epochs=1"
    treeshift("train", *QUICK, *options, f"output={tmp_path}").succeeds()
    assert all(each.isfinite().all() for each in Parser.load(tmp_path)._model.parameters())


def test_parsing_falls_back_with_a_notice_only_if_bfloat16_was_asked_for(model, only_flags):
    wide, auto, narrow = (
        treeshift("parse", f"model={model}", f"input={DEV}", f"precision={each}").succeeds()
        for each in ("fp32", "auto", "bf16")
    )
    assert wide.out == auto.out == narrow.out
    assert [each.err.count(NOTICE) for each in (wide, auto, narrow)] == [0, 0, 1]


def test_training_falls_back_to_the_weights_of_float32(tmp_path, only_flags):
    for precision, notices in {"fp32": 0, "auto": 0, "bf16": 1, "fp16": 1}.items():
        options = f"trainer.precision={precision}", "trainer.max_epochs=1"
        result = treeshift("train", *QUICK, *options, f"output={tmp_path}/{precision}").succeeds()
        assert result.err.count(NOTICE) == notices
        assert weights(tmp_path / precision) == weights(tmp_path / "fp32")


def test_asking_the_backend_draws_no_random_number_and_works_in_inference_mode():
    devices._computes_in.cache_clear()
    before, cpu = torch.get_rng_state(), torch.device("cpu")
    with torch.inference_mode():
        inside = devices.choose_precision("bf16", cpu, training=True)
    devices._computes_in.cache_clear()
    assert inside == devices.choose_precision("bf16", cpu, training=True)
    assert torch.get_rng_state().equal(before)
