import re
from typing import Any

import pytest

from parsers.commands.catalogue import COMMANDS
from parsers.commands.launch import command_module, config_of
from parsers.runtime.composition import CONF
from parsers.runtime.descriptions import choice_keys, sections
from parsers.runtime.path_keys import role_of
from parsers.runtime.schema import declared_keys

SPEAKS_OF_A_PATH = re.compile(r"\b(files?|folders?|paths?|globs?)\b", re.IGNORECASE)
NOT_PATHS = {
    *("compile", "trainer.compile", "confusion", "encoding", "data.type", "tracker.name"),
    *("tracker.group", "transforms.pseudo_projective", "data.treebank"),
}


def looks_like_a_path(annotation, description):
    """`Any` is the type of a key that takes one path or a list of them."""
    is_text = annotation in (str, str | None, list[str])
    return annotation is Any or (is_text and SPEAKS_OF_A_PATH.search(description))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_key_that_names_a_path_is_marked(command):
    declared = declared_keys(command_module(command).Config)
    described = [key for section in sections(config_of(command, [])) for key in section.keys]
    for group in {"system", "encoder", "scorer"} & {key.partition(".")[0] for key in declared}:
        for path in CONF.glob(f"{group}/*.yaml"):
            described += choice_keys(group, path.stem)
    unmarked = {
        key.name for key in described if looks_like_a_path(declared.get(key.name), key.description)
    }
    unmarked |= {key for key in ("input", "output", "report", "model") if key in declared} - {
        key for key, annotation in declared.items() if role_of(annotation)
    }
    assert unmarked - NOT_PATHS == set()
