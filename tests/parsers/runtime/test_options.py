import pytest
import yaml

from parsers.runtime.composition import CONF
from parsers.runtime.descriptions import choice_keys
from parsers.runtime.options import declared_options
from parsers.training.config import configure
from treebanks.registry import Registry

FILES = [
    pytest.param(registry, name, id=f"{registry.noun}={name}")
    for registry in Registry.all
    for name in registry
    if (CONF / registry.noun / f"{name}.yaml").exists()
]


@pytest.mark.parametrize(("registry", "name"), FILES)
def test_no_option_has_a_default_in_both_its_constructor_and_its_file(registry, name):
    def written(part):
        values = yaml.safe_load((CONF / registry.noun / f"{part}.yaml").read_text("utf-8"))
        parents = [each for each in values.pop("defaults", []) if each in registry]
        return {key for key in values if values[key] != "???"}.union(*map(written, parents))

    in_code = {key for key, value in declared_options(registry[name]).items() if value != "???"}
    assert not in_code & written(name)


def test_a_file_takes_the_defaults_that_it_leaves_open_from_the_constructor():
    config = configure(["system=hat", "system.compress=true"])
    assert config.system == {"type": "hat", "compress": True, "window": 2}
    assert {key.name: key.value for key in choice_keys("system", "hat")}["system.window"] == 2
