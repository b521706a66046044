"""Overrides as people type them. Hydra's grammar refuses accents, brackets and more in a value."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString

from parsers.runtime.path_keys import Role, role_of, unmarked
from treebanks.errors import TreeshiftError

_TEXTS, _LISTS = (str, str | None), (Any, list[str])
_BY_TREEBANK = ("data.train", "data.dev", "data.test")
_NAMED = re.compile(r"\{[^:,]+:.*\}")
"""Those keys may name their treebanks, as in `{news:a.conllu,web:b.conllu}`."""
_PIECE = re.compile(r"""(?:^|(?<=[\[,(:]))\s*(?:'[^']*'|"[^"]*")|.""", re.DOTALL)


def by_key(arguments: Iterable[str]) -> dict[str, str]:
    return {key.lstrip("+"): value for key, _, value in (a.partition("=") for a in arguments)}


def quote(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def quoted_override(argument: str, keys: Mapping[str, Any], sweeps: bool = False) -> str:
    """Rewrite an argument in Hydra's grammar, quoting the value if `keys` declares it as text.

    In a sweep, commas separate the values to try.
    """
    key, equals, value = argument.partition("=")
    if flag := re.fullmatch(r"-+([^\W\d][\w.-]*)", key):
        raise TreeshiftError(
            f"cannot read the argument {key!r}",
            f"Write it as key=value, with no dashes: {flag[1].replace('-', '_')}=VALUE.",
        )
    if not key or (not equals and not key.startswith("~")):
        raise TreeshiftError(f"cannot read the argument {argument!r}", "Write it as key=value.")
    if equals and not value.strip():
        raise empty_value(key)
    name = key.lstrip("+")
    kind, role = unmarked(keys.get(name)), role_of(keys.get(name))
    if kind not in (*_TEXTS, *_LISTS) or (kind is Any and not role and value.isalpha()):
        return argument
    choices = [value]
    is_shared = role in (Role.OUTPUT, Role.OUTPUT_FOLDER) or name == "config_dir"
    if sweeps and not is_shared and not _exists(value):
        if value.startswith("glob("):
            raise TreeshiftError(
                f"glob() chooses among configs, such as systems, and {name} is not one",
                f"List the values to try, as in {name}=a,b.",
            )
        choices = split_commas(re.sub(r"^choice\((.*)\)$", r"\1", value))
    return f"{key}={','.join(_quoted(name, each, kind in _LISTS) for each in choices)}"


def empty_value(key: str) -> TreeshiftError:
    return TreeshiftError(
        f"{key.lstrip('+')}= has an empty value",
        "If it comes from a shell variable, set that. For the default, leave the key out.",
    )


def _quoted(key: str, value: str, may_be_list: bool) -> str:
    if not value:
        raise empty_value(key)
    if value == "null" or (len(value) > 1 and value[0] == value[-1] and value[0] in "'\""):
        return value
    if may_be_list and value.startswith("[") and value.endswith("]") and not _exists(value):
        items = split_commas(value[1:-1]) if value[1:-1].strip() else []
        return f"[{','.join(_quoted(key, each, False) for each in items)}]"
    if key in _BY_TREEBANK and may_be_list and _NAMED.fullmatch(value) and not _exists(value):
        pairs = (each.partition(":") for each in split_commas(value[1:-1]))
        items = [f"{name}:{_quoted(key, paths.strip(), True)}" for name, _, paths in pairs]
        return f"{{{','.join(items)}}}"
    return quote(value)


def split_commas(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth = max(depth + (piece in "([{") - (piece in ")]}"), 0)
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _exists(path: str) -> bool:
    """The name of an existing file is taken literally, even if it has commas or brackets."""
    return os.path.exists(os.path.expanduser(path))
