"""A MkDocs hook that completes commands.md from the descriptions behind `treeshift help`."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from omegaconf import MISSING

from parsers.commands.catalogue import COMMANDS
from parsers.commands.help import as_typed
from parsers.commands.launch import command_module, config_of
from parsers.runtime.descriptions import Key, Section, choice_keys, choices, sections

_MARKER = "<!-- The site's build puts the commands here. -->"
_WHOLE_RUNS = {
    "experiment": "A preset, which sets many of the other keys at once.",
    "sweep": "A ready-made search over settings.",
    "cluster": "Where the runs of a sweep are sent.",
}


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace(_MARKER, reference()) if _MARKER in markdown else markdown


def reference() -> str:
    return "\n\n".join(block for command in COMMANDS for block in _command(command))


def _command(command: str) -> Iterator[str]:
    yield f"## treeshift {command}"
    yield f"```text\ntreeshift {command} {COMMANDS[command]}\n```"
    for paragraph in str(command_module(command).__doc__).strip().split("\n\n"):
        is_aligned = "  " in paragraph
        yield f"```text\n{paragraph}\n```" if is_aligned else _escaped(paragraph)
    general, *groups = sections(config_of(command, []))
    if command != "train":
        # The choices of a part are listed once, under train.
        yield _key_table([*general.keys, *(key for group in groups for key in group.keys)])
        return
    yield _key_table(general.keys)
    for name, description in _WHOLE_RUNS.items():
        yield from (f"### {name}", description, _choice_table(name))
    for group in groups:
        yield from _group(group)


def _group(group: Section) -> Iterator[str]:
    """The group's choices, the keys that all choices have, and then each choice's own keys."""
    yield from (f"### {group.name}", _escaped(group.description))
    options = {name: choice_keys(group.name, name) for name in choices(group.name)}
    if options:
        yield _choice_table(group.name)
    described = {key.name for keys in options.values() for key in keys if key.description}
    if shared := [key for key in group.keys if key.name not in described]:
        yield _key_table(shared)
    for name, keys in options.items():
        if own := [key for key in keys if key.description and not key.name.endswith(".type")]:
            yield from (f"#### {group.name}={name}", _key_table(own))


def _choice_table(group: str) -> str:
    rows = ((f"`{group}={name}`", _escaped(text)) for name, text in choices(group).items())
    return _table(("Choice", "Meaning"), rows)


def _key_table(keys: Iterable[Key]) -> str:
    return _table(("Key", "Default", "Meaning"), map(_key_row, keys))


def _key_row(key: Key) -> tuple[str, str, str]:
    default = "required" if key.value == MISSING else f"`{as_typed(key.value)}`"
    return f"`{key.name.removesuffix('.type')}`", default, _escaped(key.description)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _escaped(text: str) -> str:
    """A description is plain text, apart from its `code`."""
    pieces = text.split("`")
    pieces[::2] = [re.sub(r"[|*]", r"\\\g<0>", html.escape(each, False)) for each in pieces[::2]]
    return "`".join(pieces)
