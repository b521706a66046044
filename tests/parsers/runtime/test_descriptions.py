from dataclasses import dataclass, field
from typing import Any

import pytest
from omegaconf import OmegaConf

from parsers.commands.catalogue import COMMANDS
from parsers.commands.launch import config_of
from parsers.runtime.composition import CONF
from parsers.runtime.descriptions import Key, Section, choice_keys, choices, sections


@dataclass
class Inner:
    size: int = 1
    """A size,
    on two lines.

    Details that are left out."""
    bare: int = 2


@dataclass
class Larger(Inner):
    size: int = 3


@dataclass
class Outer:
    inner: Larger = field(default_factory=Larger)
    """The inner keys."""
    part: dict[str, Any] = field(default_factory=lambda: {"type": "b", "mark": "!"})
    name: str = "x"
    """A name."""


def test_descriptions_come_from_docstrings_and_comments_and_are_inherited(tmp_path):
    (tmp_path / "part").mkdir()
    (tmp_path / "part/a.yaml").write_text('# First.\n# Second.\nmark: "a # b"  # A mark.\nn: 1\n')
    (tmp_path / "part/b.yaml").write_text("defaults: [a, _self_]\ntype: b  # The b.\nmark: c\n")
    assert choices("part", [tmp_path]) == {"a": "First.", "b": "The b."}
    assert choice_keys("part", "a", [tmp_path]) == [
        Key("part.mark", "a # b", "A mark."),
        Key("part.n", 1, ""),
    ]
    inner = [Key("inner.size", 3, "A size, on two lines."), Key("inner.bare", 2, "")]
    assert sections(OmegaConf.structured(Outer), [tmp_path]) == [
        Section("", "", [Key("name", "x", "A name.")]),
        Section("inner", "The inner keys.", inner),
        Section("part", "", [Key("part.type", "b", "The b."), Key("part.mark", "!", "A mark.")]),
    ]


@dataclass
class Staged:
    stages: dict[str, Any] = field(default_factory=dict, metadata={"entries": Inner})


def test_named_entries_are_described_by_their_dataclass():
    _, stages = sections(OmegaConf.structured(Staged({"first": {"size": 5}})))
    assert [key[:2] for key in stages.keys] == [
        ("stages.NAME.size", 1),
        ("stages.NAME.bare", 2),
        ("stages.first.size", 5),
    ]
    assert stages.keys[2].description == "A size, on two lines."


@pytest.mark.parametrize("command", COMMANDS)
def test_every_key_of_a_command_has_a_description(command):
    found = sections(config_of(command, []))
    described = [*found[1:], *(key for section in found for key in section.keys)]
    assert [each.name for each in described if not each.description] == []


def test_every_part_option_and_preset_has_a_description():
    missing = []
    for group in (path.name for path in CONF.iterdir() if path.is_dir()):
        # A first comment line that does not end a sentence has been wrapped, and is cut short.
        missing += [f"{group}={n}" for n, text in choices(group).items() if text[-1:] != "."]
        if group in ("system", "encoder", "scorer", "objective"):
            keys = (key for name in choices(group) for key in choice_keys(group, name))
            missing += [key.name for key in keys if not key.description]
    assert missing == []
