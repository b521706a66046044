"""Trainable parsers: `Parser.load(folder).parse(sentences)`."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from parsers.blend import Blend
    from parsers.parser import Parser

__all__ = ["Blend", "Parser"]


def __getattr__(name: str) -> Any:
    # Importing torch takes seconds, which `treeshift --help` and `convert` should not wait for.
    if name in __all__:
        return getattr(importlib.import_module(f"parsers.{name.lower()}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
