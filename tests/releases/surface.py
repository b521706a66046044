"""The public surface as data: names and their signatures, commands, and config keys."""

import dataclasses
import importlib
import inspect
import pkgutil
from functools import cache

from omegaconf import OmegaConf

from parsers.commands.catalogue import COMMANDS
from parsers.commands.launch import config_of
from parsers.runtime.composition import CONF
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


def parameters(function):
    """Such as `words`, `beam=` with a default, `*k` if keyword-only, and `...` for any more."""

    def spell(parameter):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            return "..."
        star, optional = parameter.kind is parameter.KEYWORD_ONLY, parameter.default
        return "*" * star + parameter.name + "=" * (optional is not parameter.empty)

    return " ".join(map(spell, inspect.signature(function).parameters.values()))


def members(value):
    """The parameters of each way to call it, and `None` for each plain attribute."""
    if inspect.isfunction(value):
        return {"()": parameters(value)}
    cls = value if inspect.isclass(value) else type(value)
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    found = {"()": parameters(cls)} if ours and cls is value else {}
    for name in names:
        if not name.startswith("_") or name in ("__len__", "__iter__", "__getitem__"):
            member = getattr(cls, name, None)
            found[name] = (
                parameters(member) if inspect.isroutine(member) and callable(member) else None
            )
    if dataclasses.is_dataclass(cls):
        found |= dict.fromkeys(each.name for each in dataclasses.fields(cls))
    return found


@cache
def config_keys(command_line):
    command, *overrides = command_line.split()
    return sorted(dict(flatten(OmegaConf.to_container(config_of(command, overrides)))))


def describe():
    names = {name: find(name) for name in public_names()}
    keys = {command: config_keys(command) for command in COMMANDS}
    for path in sorted(CONF.glob("*/*.yaml")):
        line = f"train {path.parent.name}={path.stem}"
        keys[line] = [key for key in config_keys(line) if key not in keys["train"]]
    return {
        "names": {name: members(value) for name, value in names.items()},
        "abstract": {
            name: sorted(value.__abstractmethods__)
            for name, value in names.items()
            if inspect.isabstract(value)
        },
        "keys": keys,
    }
