import pytest

from parsers import Parser
from parsers.confidence.calibrating import UNCALIBRATED, excerpt
from parsers.model.storage import load_model
from tests.support import sample


def test_confidence_is_calibrated_on_dev_for_arcs_and_for_sentences(model):
    loaded = load_model(model)
    saved = loaded.calibration
    Parser(loaded).calibrate(excerpt(sample(split="dev"), 300))
    assert saved.parts == pytest.approx(loaded.calibration.parts, abs=0.02)
    assert saved.sentence == pytest.approx(loaded.calibration.sentence, abs=0.02)
    assert saved.sentence.keys() > UNCALIBRATED.sentence.keys()
