"""The public names and the config keys, which the manual has to describe."""

import importlib
import pkgutil
from functools import cache

from omegaconf import OmegaConf

from parsers.commands.launch import config_of
from parsers.runtime.records import flatten

PACKAGES = ("treebanks", "systems", "oracles", "grammars", "parsers")
NAMED_IN_THE_MANUAL = ("oracles.exhaustive:agreement",)


def find(name):
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(module), attribute)


def public_names():
    modules = list(PACKAGES)
    for package in PACKAGES:
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        modules += [each.name for each in found if not each.name.endswith("__main__")]
    listed = {name: getattr(importlib.import_module(name), "__all__", ()) for name in modules}
    return [*(f"{m}:{name}" for m, names in listed.items() for name in names), *NAMED_IN_THE_MANUAL]


@cache
def config_keys(command_line):
    command, *overrides = command_line.split()
    return sorted(dict(flatten(OmegaConf.to_container(config_of(command, overrides)))))
