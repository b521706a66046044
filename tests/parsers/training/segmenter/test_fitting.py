import signal
from unittest import mock

import pytest
import torch

from parsers import train
from parsers.training.segmenter.trainer import SegmenterSettings, SegmenterTrainer
from tests.inflected import trees
from tests.parsers.training.watching import SHORT
from tests.support import treeshift


def test_the_tagging_loss_teaches_both_parts_of_the_segmenter():
    def fitted(**options):
        torch.manual_seed(0)
        trainer = SegmenterTrainer(trees(20), SegmenterSettings(8, 1, 8, 1, **options), seed=0)
        trainer.fit(2, torch.device("cpu"))
        parts = trainer.segmenter.tokenizer, trainer.segmenter.splitter
        return [torch.nn.utils.parameters_to_vector(part.parameters()) for part in parts]

    for usual, again, without in zip(fitted(), fitted(), fitted(tag_weight=0), strict=True):
        assert usual.equal(again)
        assert not usual.equal(without)


def test_a_segmenter_that_diverges_is_not_saved(tmp_path):
    options = "segmenter.updates=3", "segmenter.learning_rate=1e12", "trainer.max_epochs=30"
    treeshift("train", *SHORT, *options, f"output={tmp_path}").fails("segmenter.learning_rate")
    assert not (tmp_path / "weights.safetensors").exists()


def test_sigterm_in_the_segmenters_training_says_how_to_go_on(tmp_path, caplog):
    loss = SegmenterTrainer._loss

    def terminated(*arguments):
        signal.raise_signal(signal.SIGTERM)
        return loss(*arguments)

    options = [*SHORT, "segmenter.updates=3", "resume=true"]
    with mock.patch.object(SegmenterTrainer, "_loss", terminated), pytest.raises(SystemExit):
        train(None, overrides=options, output=tmp_path)
    assert "resume=true" in caplog.text
    assert train(None, overrides=options, output=tmp_path).parse_text("She reads.")
