import hydra
import pytest

from parsers.training.config import configure


@pytest.mark.parametrize(
    "overrides",
    [
        ["trainer.max_epochs=3", "experiment=ud_stack", "scorer=transformer", "scorer.layers=1"],
        ["experiment=ptb", "stages.a.objective=global", "system=in_order", "seed=2", "seed=3"],
    ],
)
def test_the_tests_get_the_config_that_hydra_composes(overrides, monkeypatch):
    configure([each for each in overrides if "." not in each] + ["trainer.warmup=0.5"])
    quick = configure(overrides)
    monkeypatch.setattr("parsers.runtime.composition.compose", hydra.compose)
    assert quick == configure(overrides)
