import signal
from dataclasses import replace
from unittest import mock

import pytest
import torch

from parsers import train
from parsers.training.segmenting import SegmenterSettings, SegmenterTrainer
from tests.inflected import trees
from tests.parsers.training.watching import SHORT
from tests.support import treeshift


def test_the_tagging_loss_teaches_the_segmenter():
    """The taggers start alike, so only what the tags teach can make the weights differ."""

    def fitted(sentences):
        torch.manual_seed(0)
        trainer = SegmenterTrainer(sentences, SegmenterSettings(8, 1, 8, 1), seed=0)
        trainer.fit(2, torch.device("cpu"))
        parts = trainer.segmenter.tokenizer, trainer.segmenter.splitter
        return [torch.nn.utils.parameters_to_vector(part.parameters()) for part in parts]

    exchanged = {"NOUN": "VERB", "VERB": "NOUN"}
    mistagged = [replace(t, upos=[exchanged.get(tag, tag) for tag in t.upos]) for t in trees(20)]
    for ours, again, other in zip(*map(fitted, (trees(20), trees(20), mistagged)), strict=True):
        assert ours.equal(again)
        assert not ours.equal(other)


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
