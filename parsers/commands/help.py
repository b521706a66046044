"""The text of `treeshift COMMAND --help`: the presets, and then the keys in groups."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from omegaconf import MISSING, DictConfig

from parsers.runtime.composition import CONF
from parsers.runtime.descriptions import Key, Section, choices, sections

_KEY_WIDTH = 36


def command_help(command: str, introduction: str, config: DictConfig) -> str:
    """The keys are shown with their values in `config`, so overrides and presets show in them."""
    own = config.get("config_dir")
    folders = [CONF, *([Path(own).expanduser()] if own else [])]
    parts = [introduction.rstrip()]
    if command == "train":
        parts.append(_block("Presets", _choices("experiment", folders)))
    for section in sections(config, folders):
        title = f"{section.name}: {section.description}" if section.name else "General keys"
        parts.append(_block(title, _rows(section, folders)))
    if command == "train":
        rows = [*_choices("sweep", folders), *_choices("cluster", folders)]
        parts.append(_block("Many runs", rows))
    return "\n\n".join(parts)


def _choices(group: str, folders: list[Path]) -> list[tuple[str, str]]:
    return [(f"{group}={name}", text) for name, text in choices(group, folders).items()]


def _rows(section: Section, folders: list[Path]) -> Iterator[tuple[str, str]]:
    """The `type` of a config group is shown as the choice that sets it, with the other choices."""
    offered = choices(section.name, folders) if section.name else {}
    for key in section.keys:
        if offered and key.name == f"{section.name}.type":
            others = ", ".join(name for name in offered if name != key.value)
            text = offered.get(key.value) or key.description
            yield f"{section.name}={key.value}", f"{text} The other choices are {others}.".lstrip()
        elif key.value == {} and (unchosen := choices(key.name, folders)):
            yield f"{key.name}=NAME", f"{key.description} The choices are {', '.join(unchosen)}."
        else:
            yield _override(key), key.description + " (required)" * (key.value == MISSING)


def _override(key: Key) -> str:
    return f"{key.name}={'' if key.value == MISSING else as_typed(key.value)}"


def as_typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(as_typed, value))}]"
    plain = isinstance(value, str) and value and " " not in value
    return value if plain else json.dumps(value, ensure_ascii=False)


def _block(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """Lines are wrapped only for a terminal, so that grep finds a key with its description."""
    width = max(shutil.get_terminal_size().columns, 60) if sys.stdout.isatty() else 10_000
    lines = textwrap.wrap(title, width)
    for name, description in rows:
        line = f"  {name:{_KEY_WIDTH - 4}}  {description}"
        lines += textwrap.wrap(
            line, width, subsequent_indent=" " * _KEY_WIDTH, break_on_hyphens=False
        )
    return "\n".join(lines)
