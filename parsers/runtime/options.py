"""Checking a config's options against the constructor that will get them."""

import inspect
import logging
from collections.abc import Collection, Mapping
from typing import Any, get_args, get_origin

from parsers.runtime.path_keys import unmarked
from treebanks.errors import TreeshiftError
from treebanks.registry import Part, Registry

log = logging.getLogger(__name__)
_WANTED = {
    "int": "a whole number, 0 or more",
    "float": "a number, 0 or more",
    "bool": "true or false",
}


def choose(registry: Registry[Part], spec: Mapping[str, Any]) -> tuple[type[Part], dict[str, Any]]:
    """The class that `spec["type"]` names, and its other entries as keyword arguments.

    A class's options are the keyword-only parameters of its constructor, so they are the schema.
    """
    cls = registry[spec["type"]]
    if undefined := sorted(getattr(cls, "__abstractmethods__", ())):
        raise TreeshiftError(
            f"the {registry.noun} {spec['type']} does not define {', '.join(undefined)}",
            f"Add what is missing to the class {cls.__name__}.",
        )
    parameters = parameters_of(cls)
    options = {key: value for key, value in spec.items() if key != "type"}
    for key, value in options.items():
        if key not in parameters:
            raise _no_option(registry, spec["type"], key)
        if not _fits(value, annotation := unmarked(parameters[key].annotation)):
            wanted = inspect.formatannotation(annotation)
            raise TreeshiftError(
                f"{registry.noun}.{key} is {value!r}", f"Give {_WANTED.get(wanted, wanted)}."
            )
    defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
    if missing := parameters.keys() - options.keys() - defaults.keys():
        raise TreeshiftError(f"{registry.noun}.{min(missing)} is not set")
    return cls, defaults | options


def without_foreign_options(
    registry: Registry[Any], spec: Mapping[str, Any], given: Collection[str]
) -> dict[str, Any]:
    """Drop the options that a preset set for a part which the user has replaced."""
    foreign = (spec.keys() & all_options(registry)) - parameters_of(registry[spec["type"]]).keys()
    for key in foreign:
        if f"{registry.noun}.{key}" in given:
            raise _no_option(registry, spec["type"], key)
    if foreign:
        names = ", ".join(f"{registry.noun}.{key}" for key in sorted(foreign))
        log.info(f"Ignoring {names} of the preset, which the {registry.noun} {spec['type']} lacks.")
    return {key: value for key, value in spec.items() if key not in foreign}


def _no_option(registry: Registry[Any], name: str, key: str) -> TreeshiftError:
    return TreeshiftError(
        f"the {registry.noun} {name} has no option {key!r}",
        f"Its options are: {', '.join(parameters_of(registry[name])) or 'none'}.",
    )


def all_options(registry: Registry[Any]) -> set[str]:
    return {key for name in registry for key in parameters_of(registry[name])}


def parameters_of(cls: type) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(cls, eval_str=True).parameters
    return {name: each for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}


def declared_options(cls: type) -> dict[str, Any]:
    """Each option's default, or Hydra's mark for a value that must be given."""
    return {n: "???" if p.default is p.empty else p.default for n, p in parameters_of(cls).items()}


def default_of(noun: str, name: str, option: str) -> Any:
    """The constructor's default for an option, such as "depth" of the "system" "attardi"."""
    parts = [each[name] for each in Registry.all if each.noun == noun and name in each]
    return declared_options(parts[0]).get(option, "???") if parts else "???"


def _fits(value: Any, annotation: Any) -> bool:
    if annotation in (int, float):
        return type(value) in (int, annotation) and value >= 0
    if annotation in (bool, str, type(None)):
        return type(value) is annotation
    if get_origin(annotation) is list:
        return isinstance(value, list) and all(_fits(x, get_args(annotation)[0]) for x in value)
    if type(None) in get_args(annotation):
        return any(_fits(value, alternative) for alternative in get_args(annotation))
    return True


def require(condition: object, key: str, value: object, wanted: str) -> None:
    if not condition:
        raise TreeshiftError(f"{key} is {value!r}", f"Give {wanted}.")


def require_one_of(key: str, value: object, choices: tuple[str, ...]) -> None:
    require(value in choices, key, value, f"one of {', '.join(choices)}")
