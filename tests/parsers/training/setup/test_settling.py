import copy
from dataclasses import FrozenInstanceError, asdict

import pytest

from parsers.model.storage import load_model
from parsers.runtime.overrides import by_key
from parsers.training.config import configure
from parsers.training.records.folder import RunFolder
from parsers.training.setup.fine_tuning import with_gentle_rates
from parsers.training.setup.settling import settle

CHANGES = [
    lambda config: setattr(config, "seed", 2),
    lambda config: setattr(config.trainer, "learning_rate", 1.0),
    lambda config: config.encoder.update(hidden=1),
    lambda config: config.stages["a"]["trainer"].pop("max_epochs"),
    lambda config: config.gold_tags.append("upos"),
]


def test_nothing_changes_a_settled_config(model, tmp_path):
    overrides = [f"init={model}", "stages.a.trainer.max_epochs=9"]
    typed, given = configure(overrides), by_key(overrides)
    before = asdict(typed)
    config, _, init = settle(typed, given, {}, None, RunFolder(tmp_path, False, False), 0)
    assert config.encoder == init.config.encoder == load_model(model).config.encoder
    assert asdict(typed) == before
    settled = asdict(copy.deepcopy(config))
    gentle, lowered = with_gentle_rates(config, given, init, score=90, words=1)
    assert "trainer.learning_rate" in lowered
    assert gentle.trainer.learning_rate < config.trainer.learning_rate
    for change in CHANGES:
        change(copy.deepcopy(config))
        for each in config, gentle:
            with pytest.raises(FrozenInstanceError):
                change(each)
    assert asdict(config) == settled
