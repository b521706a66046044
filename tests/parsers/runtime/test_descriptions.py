from dataclasses import dataclass, field
from typing import Any

from omegaconf import OmegaConf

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
