from parsers.model.storage import load_model
from parsers.training.config import from_record
from parsers.training.records.run_record import read_run
from tests.support import CHECKOUT

FIRST = CHECKOUT / "tests/releases/format_1"


def test_a_key_that_an_old_format_lacks_means_what_that_release_did():
    config = from_record(read_run(FIRST / "interrupted/run")["config"])
    trainer = config.trainer
    assert (trainer.lemma_weight, trainer.calibration_words, config.segmenter.updates) == (0, 0, 0)
    assert trainer.decay_biases
    assert load_model(FIRST / "models/logistic").config.scorer["far_tags"] is False
