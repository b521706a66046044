"""The page of commands and keys, from the descriptions behind `treeshift help`."""

from collections.abc import Iterable, Iterator

from omegaconf import MISSING

from docs.reference.markup import escaped, paragraphs, table
from parsers.commands.catalogue import COMMANDS
from parsers.commands.help import as_typed
from parsers.commands.launch import command_module, config_of
from parsers.runtime.descriptions import Key, Section, choice_keys, choices, sections

_WHOLE_RUNS = {
    "experiment": "A preset, which sets many of the other keys at once.",
    "sweep": "A ready-made search over settings.",
    "cluster": "Where the runs of a sweep are sent.",
}


def reference() -> str:
    return "\n\n".join(block for command in COMMANDS for block in _command(command))


def _command(command: str) -> Iterator[str]:
    yield f"## treeshift {command}"
    yield f"```text\ntreeshift {command} {COMMANDS[command]}\n```"
    yield from paragraphs(str(command_module(command).__doc__))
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
    yield from (f"### {group.name}", escaped(group.description))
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
    rows = ((f"`{group}={name}`", escaped(text)) for name, text in choices(group).items())
    return table(("Choice", "Meaning"), rows)


def _key_table(keys: Iterable[Key]) -> str:
    return table(("Key", "Default", "Meaning"), map(_key_row, keys))


def _key_row(key: Key) -> tuple[str, str, str]:
    default = "required" if key.value == MISSING else f"`{as_typed(key.value)}`"
    return f"`{key.name.removesuffix('.type')}`", default, escaped(key.description)
