import json
from dataclasses import fields

import pytest
import torch

from parsers.annotators.segments.sentence_splitter import IS_STRAY_STOP
from parsers.annotators.tagger import TaggerSettings
from parsers.encoders import ENCODERS
from parsers.model.config import ModelConfig
from parsers.model.migrations import Stored, migrate
from parsers.model.storage import load_model
from parsers.runtime.options import parameters_of
from parsers.scorers import SCORERS
from parsers.training.config import from_record
from parsers.training.records.run_record import read_run
from systems import SYSTEMS
from tests.support import CHECKOUT
from treebanks.transforms import TRANSFORMS

FIRST = CHECKOUT / "tests/releases/format_1"


def test_a_key_that_an_old_format_lacks_means_what_that_release_did():
    config = from_record(read_run(FIRST / "interrupted/run")["config"])
    trainer = config.trainer
    assert (trainer.lemma_weight, trainer.calibration_words, config.segmenter.updates) == (0, 0, 0)
    assert trainer.decay_biases
    assert load_model(FIRST / "models/logistic").config.scorer["far_tags"] is False


@pytest.mark.parametrize("path", sorted(CHECKOUT.glob("tests/releases/*/models/*/config.json")))
def test_no_old_model_depends_on_a_default(path):
    config = json.loads(path.read_text("utf-8"))
    migrate(Stored(config), config.pop("format_version"), path)
    assert set(config) == {each.name for each in fields(ModelConfig)}
    assert set(config["tagger"]) == {each.name for each in fields(TaggerSettings)}
    parts = [(each, config[each.noun]) for each in (SYSTEMS, ENCODERS, SCORERS)]
    for registry, spec in parts + [(TRANSFORMS, each) for each in config["transforms"]]:
        # Only a grown template scorer has codes, in any format.
        lacking = parameters_of(registry[spec["type"]]).keys() - {"symbol_codes", "class_codes"}
        assert lacking <= spec.keys()


def test_a_sentence_splitter_of_format_2_finds_no_stray_stop():
    output = load_model(FIRST.with_name("format_2") / "models/characters").segmenter
    output = output.splitter.labeller.output
    assert output.weight[:IS_STRAY_STOP].all()
    assert not output(torch.randn(9, output.in_features))[:, IS_STRAY_STOP].any()


def test_an_old_pretrained_encoder_cuts_words_as_it_did():
    first, second, third = (
        load_model(FIRST.with_name(f"format_{n}") / "models/unigram").encoder.subwords
        for n in (1, 2, 3)
    )
    assert [each.ending for each in (first, second, third)] == [0, 0, 6]
    words = ["-LRB-", "``", "1\\/2", "e\N{COMBINING ACUTE ACCENT}"]
    assert list(map(first.spell, words)) == words
    for later in second, third:
        assert list(map(later.spell, words)) == ["(", '"', "1/2", "é"]
