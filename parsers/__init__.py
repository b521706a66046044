"""Trainable parsers: `Parser.load(folder).parse(sentences)`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from parsers.parser import Parser

__all__ = ["Parser"]


def __getattr__(name: str) -> Any:
    # Importing torch takes seconds, which `treeshift --help` and `convert` should not wait for.
    if name == "Parser":
        from parsers.parser import Parser

        return Parser
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
