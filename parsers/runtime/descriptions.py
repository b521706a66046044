"""The one-line description of each config key, for `--help` and for the manual's reference.

A description stands beside its key's default. It is the docstring under a dataclass field, or the
comment at the end of a YAML line. A YAML file as a whole is described by the comment on its `type`
line, or else by its first comment line.
"""

import ast
import dataclasses
import inspect
import textwrap
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from omegaconf import DictConfig, OmegaConf

from parsers.runtime.composition import CONF
from parsers.runtime.options import default_of
from parsers.runtime.records import flatten


class Key(NamedTuple):
    name: str
    """The key as it is typed, such as `trainer.max_epochs`."""
    value: Any
    """Its value, which is "???" if the key must be given."""
    description: str
    """Its description, which may be empty."""


class Section(NamedTuple):
    """The keys under one top-level name, such as `trainer`. The other keys have the name ""."""

    name: str
    description: str
    keys: list[Key]


def sections(config: DictConfig, folders: Sequence[Path] = (CONF,)) -> list[Section]:
    """A command's keys, with the values that they have in `config`.

    `folders` are laid out like conf/, and hold the YAML files that the config was composed from.
    """
    values: Any = OmegaConf.to_container(config)
    described = field_descriptions(OmegaConf.get_type(config))
    fields: Any = dataclasses.fields(OmegaConf.get_type(config))  # type: ignore[arg-type]
    entries = {each.name: each.metadata.get("entries") for each in fields}
    general = Section("", "", [])
    found = [general]
    for name, value in values.items():
        description = described.get(name, "")
        if entries.get(name):
            found.append(Section(name, description, list(_entry_keys(name, value, entries[name]))))
        elif not (isinstance(value, dict) and value):
            general.keys.append(Key(name, value, description))
        elif dataclasses.is_dataclass(OmegaConf.get_type(config, name)):
            found.append(Section(name, description, list(_keys(config[name], f"{name}."))))
        else:
            chosen = choice_keys(name, value.get("type", ""), folders)
            comments = {key.name: key.description for key in chosen}
            keys = list(_keys(config[name], f"{name}.", comments))
            found.append(Section(name, description, keys))
    return found


def _keys(node: Any, prefix: str, comments: dict[str, str] | None = None) -> Iterator[Key]:
    values: Any = OmegaConf.to_container(node)
    described = field_descriptions(OmegaConf.get_type(node))
    for name, value in values.items():
        if isinstance(value, dict) and value:
            yield from _keys(node[name], f"{prefix}{name}.", comments)
        else:
            description = described.get(name) or (comments or {}).get(prefix + name, "")
            yield Key(prefix + name, value, description)


def _entry_keys(name: str, values: dict[str, Any], entry: type) -> Iterator[Key]:
    """The keys of a field such as `stages`, which maps names to instances of `entry`."""
    yield from _keys(OmegaConf.structured(entry), f"{name}.NAME.")
    described = field_descriptions(entry)
    for key, value in flatten(values):
        part = [*key.split("."), ""][1]
        yield Key(f"{name}.{key}", value, described.get(part, ""))


def choices(group: str, folders: Sequence[Path] = (CONF,)) -> dict[str, str]:
    """The description of each file in a config group. Those of "experiment" are the presets."""
    paths = {path.stem: path for folder in folders for path in folder.glob(f"{group}/*.yaml")}
    return {name: _file_description(paths[name]) for name in sorted(paths)}


def choice_keys(group: str, choice: str, folders: Sequence[Path] = (CONF,)) -> list[Key]:
    """The options of one part, such as the scorer `stack_lstm`, with those that it inherits."""
    keys: dict[str, Key] = {}
    for folder in folders:
        if (path := folder / group / f"{choice}.yaml").is_file():
            own = {key.name: key for key in _yaml_keys(path)}
            for parent in own.pop("defaults").value if "defaults" in own else ():
                if isinstance(parent, str) and parent != choice:
                    keys |= {key.name: key for key in choice_keys(group, parent, folders)}
            for key in own.values():
                name = f"{group}.{key.name}"
                inherited = keys[name].description if name in keys else ""
                value = default_of(group, choice, key.name) if key.value == "???" else key.value
                keys[name] = Key(name, value, key.description or inherited)
    return list(keys.values())


def field_descriptions(cls: Any) -> dict[str, str]:
    """The first paragraph of the docstring under each field of a dataclass, or of its bases."""
    found = {}
    for base in filter(dataclasses.is_dataclass, reversed(inspect.getmro(cls))):
        definition: Any = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
        for statement, following in pairwise(definition.body):
            match statement, following:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = " ".join(text.partition("\n\n")[0].split())
    return found


def _yaml_keys(path: Path) -> Iterator[Key]:
    """The top-level keys of a file."""
    text = path.read_text("utf-8")
    lines, values = text.split("\n"), yaml.safe_load(text)
    mapping: Any = yaml.compose(text)
    for key, value in mapping.value if isinstance(values, dict) else ():
        # A value may hold a # of its own, so the comment is looked for after the value's end.
        end = value.end_mark if value.end_mark.line == key.end_mark.line else key.end_mark
        comment = lines[end.line][end.column :].partition("#")[2].strip()
        yield Key(key.value, values.get(key.value), comment)


def _file_description(path: Path) -> str:
    try:
        of_type = [key.description for key in _yaml_keys(path) if key.name == "type"]
        lines = path.read_text("utf-8").splitlines()
    except (OSError, ValueError, yaml.YAMLError):
        return ""  # The fault is reported when the file is chosen.
    comments = [line[1:].strip() for line in lines if line[:1] == "#" and "@package" not in line]
    return next(filter(None, [*of_type, *comments]), "")
