"""The keys that a command declares, each with its annotation."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from parsers.runtime.options import parameters_of
from parsers.runtime.path_keys import Role, role_of
from treebanks.registry import Registry


def declared_keys(schema: Any, prefix: str = "") -> dict[str, Any]:
    """Each key's annotation. A group such as `encoder` has the options of all its parts."""
    keys: dict[str, Any] = {}
    for field in fields(schema):
        if is_dataclass(field.type):
            keys |= declared_keys(field.type, f"{prefix}{field.name}.")
        elif field.type != dict[str, Any]:
            keys[prefix + field.name] = field.type
        else:
            for registry in Registry.all:
                for part in registry if registry.noun == field.name else ():
                    for option, parameter in parameters_of(registry[part]).items():
                        if not role_of(keys.get(key := f"{field.name}.{option}")):
                            keys[key] = parameter.annotation
    return keys


def marked_values(config: Any) -> Iterator[tuple[str, Role, Any]]:
    """Each key of a typed config that is marked as a path, with its mark and its value."""
    for key, annotation in declared_keys(type(config)).items():
        if role := role_of(annotation):
            value = config
            for name in key.split("."):
                value = value.get(name) if isinstance(value, Mapping) else getattr(value, name)
            yield key, role, value
