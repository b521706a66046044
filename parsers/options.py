"""Checking a config's options against the constructor that will get them."""

import inspect
from collections.abc import Mapping
from typing import Any, get_args, get_origin

from treebanks.errors import TreeshiftError
from treebanks.registry import Part, Registry


def choose(registry: Registry[Part], spec: Mapping[str, Any]) -> tuple[type[Part], dict[str, Any]]:
    """The class that `spec["type"]` names, and its other entries as keyword arguments.

    A class's options are the keyword-only parameters of its constructor, so they are the schema.
    """
    cls = registry[spec["type"]]
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(cls, eval_str=True).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    options = {key: value for key, value in spec.items() if key != "type"}
    for key, value in options.items():
        if key not in parameters:
            raise TreeshiftError(
                f"the {registry.noun} {spec['type']} has no option {key!r}",
                f"Its options are: {', '.join(parameters) or 'none'}.",
            )
        if not _fits(value, parameters[key].annotation):
            wanted = inspect.formatannotation(parameters[key].annotation)
            raise TreeshiftError(f"{registry.noun}.{key} is {value!r}", f"Give a {wanted} value.")
    defaults = {
        name: parameter.default
        for name, parameter in parameters.items()
        if parameter.default is not parameter.empty
    }
    if missing := parameters.keys() - options.keys() - defaults.keys():
        raise TreeshiftError(f"{registry.noun}.{min(missing)} is not set")
    return cls, defaults | options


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
