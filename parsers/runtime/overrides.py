"""Overrides as people type them. Hydra's grammar refuses accents, brackets and more in a value."""

import os
import re
from collections.abc import Iterable

from hydra.core.override_parser.types import Quote, QuotedString

from treebanks.errors import TreeshiftError

_LIST_KEYS = frozenset(
    "input gold pred baseline confusion model train test teacher "
    "data.train data.dev data.test data.unlabelled".split()
)
_SINGLE_KEYS = frozenset("output report config_dir".split())
_TEXT_KEYS = (_LIST_KEYS | _SINGLE_KEYS).union(
    "init trace sentence prm heads transforms.heads data.root "
    "encoder.name encoder.vectors system.reductions".split()
)
"""These take any text. Some take a list of texts, and all but `_SINGLE_KEYS` can be swept."""
_PIECE = re.compile(r"""(?:^|(?<=[\[,(]))\s*(?:'[^']*'|"[^"]*")|.""", re.DOTALL)


def by_key(arguments: Iterable[str]) -> dict[str, str]:
    return {key.lstrip("+"): value for key, _, value in (a.partition("=") for a in arguments)}


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def quoted_override(argument: str, sweeps: bool = False) -> str:
    """In Hydra's grammar. In a sweep, commas part the values to try."""
    key, equals, value = argument.partition("=")
    if flag := re.fullmatch(r"-+([^\W\d][\w.-]*)", key):
        raise TreeshiftError(
            f"cannot read the argument {key!r}",
            f"Write it as key=value, with no dashes: {flag[1].replace('-', '_')}=VALUE.",
        )
    if not key or (not equals and not key.startswith("~")):
        raise TreeshiftError(f"cannot read the argument {argument!r}", "Write it as key=value.")
    name = key.lstrip("+")
    if name not in _TEXT_KEYS:
        return argument
    choices = [value]
    if sweeps and name not in _SINGLE_KEYS and not _exists(value):
        choices = split_commas(re.sub(r"^choice\((.*)\)$", r"\1", value))
    return f"{key}={','.join(_quoted(each, name in _LIST_KEYS) for each in choices)}"


def _quoted(value: str, may_be_list: bool) -> str:
    if value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\""):
        return value
    if may_be_list and value.startswith("[") and value.endswith("]") and not _exists(value):
        return f"[{','.join(_quoted(each, False) for each in split_commas(value[1:-1]) if each)}]"
    return quote(value)


def split_commas(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth = max(depth + (piece in "([{") - (piece in ")]}"), 0)
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _exists(path: str) -> bool:
    """A file's own name wins over any syntax in it."""
    return os.path.exists(os.path.expanduser(path))
