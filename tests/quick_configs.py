"""Composing each choice of config files only once, since Hydra takes longer than a tiny run does.

The values that a test types are still applied by Hydra, to a copy. A config with files or keys of
Hydra's own is composed in full, and so is every config of a test's child process.
"""

import pickle

import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode

from parsers.runtime.composition import CONF
from treebanks.registry import Registry

_composed = {}


def compose(name, overrides=(), return_hydra_config=False):
    parsed = OverridesParser.create().parse_overrides(list(overrides))
    if return_hydra_config or any(each.is_hydra_override() or each.package for each in parsed):
        return hydra.compose(name, list(overrides), return_hydra_config)
    ConfigLoaderImpl.validate_sweep_overrides_legal(parsed, RunMode.RUN, from_shell=False)
    groups = [each for each in parsed if _is_group(each)]
    choices = [each.input_line for each in groups]
    parts = [
        (registry.noun, part, registry[part]) for registry in Registry.all for part in registry
    ]
    schemas = [each.node._metadata.object_type for each in _stored_configs()]
    if (key := (name, *choices, *parts, *schemas)) not in _composed:
        _composed[key] = pickle.dumps(hydra.compose(name, choices))
    config = pickle.loads(_composed[key])
    ConfigLoaderImpl._apply_overrides_to_config([o for o in parsed if o not in groups], config)
    return config


def _is_group(override):
    return (CONF / override.key_or_group).is_dir() and not isinstance(override.value(), dict)


def _stored_configs():
    return [each for name, each in ConfigStore.instance().repo.items() if "_schema" in name]
