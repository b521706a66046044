import copy
from functools import cache

import pytest

from parsers.training import config

_composed = cache(config.compose_config)


@pytest.fixture
def cached_configs(monkeypatch):
    """Hydra takes longer to compose a config than a very short run takes to train."""

    def compose(command, schema, overrides):
        return copy.deepcopy(_composed(command, schema, tuple(overrides)))

    monkeypatch.setattr(config, "compose_config", compose)
