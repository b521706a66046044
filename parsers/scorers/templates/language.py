"""The feature language. A feature is one or more atoms joined by `+`:

    atom      = ATTRIBUTE(address) | prefix(atom, N) | suffix(atom, N) | symbol[N]
              | free(stack[0], N) | free(stack[1], N) | free(rest, N) | set
    set       = split(atom) | beyond(left) | beyond(right) | resolving
    address   = stack[N] | buffer[N] | focus[N] | FUNCTION(address)

`stack[0]` is the top and `buffer[0]` the front. `focus` and `symbol` are the system's own `View`.
Each member of a set is a value by itself. `coindexation.py` defines `free` and `resolving`, and
`fellows.py` defines `beyond`.
"""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from parsers.scorers.templates.coindexation import CAPACITY
from parsers.scorers.templates.fellows import SIDES
from treebanks import files
from treebanks.errors import Location, TreeshiftError

WORD_COLUMNS = {"form": "words", "lemma": "lemmas", "tag": "tags"}
WORD_COLUMNS |= {"upos": "upos", "xpos": "xpos", "feats": "feats", "capital": "words"}
WORD_ATTRIBUTES = tuple(WORD_COLUMNS)
"""The attributes of a word or a phrase's head word. `tag` is the UPOS, or else the XPOS."""
TREE_ATTRIBUTES = ("deprel", "label")
"""The label that a node was attached with, and its category or the tag that SHIFT gave it."""
FUNCTIONS = ("left", "right", "head", "lc", "rc", "ls", "rs", "hc", "word")
"""String neighbours; parent; leftmost and rightmost child; siblings; head child; head word."""
_STARTS = ("stack", "buffer", "focus")
_PRESETS = {path.stem: path for path in Path(__file__).with_name("presets").glob("*.yaml")}


@dataclass(frozen=True)
class Address:
    start: str
    index: int
    path: tuple[str, ...] = ()
    """The functions to apply, the innermost first."""


@dataclass(frozen=True)
class Atom:
    attribute: str
    address: Address
    cuts: tuple[int, ...] = ()
    """Lengths to keep: positive for a prefix, negative for a suffix."""
    is_set: bool = False
    member: int = 0
    """Which member of a set, or which free element from the right."""


def load_features(source: str | list[str]) -> list[str]:
    """The features of a preset or of a YAML file that lists them. A list stands for itself."""
    if isinstance(source, list):
        return list(map(str, source))
    path = str(_PRESETS.get(source, source))
    if not Path(path).is_file():
        raise TreeshiftError(
            f"there are no features {source!r}",
            f"Choose from auto, {', '.join(sorted(_PRESETS))}, or name a YAML file.",
        )
    try:
        features = yaml.safe_load("\n".join(files.read_lines(path)))
    except yaml.YAMLError:
        features = None
    if not features or not isinstance(features, list):
        raise TreeshiftError(
            "this is not a YAML list of features",
            "Write lines like `- tag(stack[0])`.",
            Location(path),
        )
    return [
        feature
        for entry in features
        for feature in (_included(entry) if isinstance(entry, dict) else [str(entry)])
    ]


def _included(entry: dict[str, Any]) -> list[str]:
    """`- include: PRESET` stands for that preset's features."""
    name = str(entry.get("include"))
    return load_features(name) if name in _PRESETS else [str(entry)]


def columns_read(features: Iterable[str]) -> set[str]:
    """The columns of a sentence that the features read."""
    attributes = {atom.attribute for feature in features for atom in parse_feature(feature)}
    return {column for attribute, column in WORD_COLUMNS.items() if attribute in attributes}


def parse_feature(text: str) -> tuple[Atom, ...]:
    try:
        return tuple(_atom(ast.parse(part.strip(), mode="eval").body) for part in text.split("+"))
    except (SyntaxError, ValueError, RecursionError):
        raise TreeshiftError(
            f"cannot read the feature {text!r}",
            f"Write it like tag(lc(stack[0])) + suffix(form(buffer[0]), 3), with the attributes "
            f"{', '.join(WORD_ATTRIBUTES + TREE_ATTRIBUTES)} and the functions "
            f"{', '.join(FUNCTIONS)}. There are also split(feats(stack[0])), beyond(left), "
            f"free(stack[0], 0) and resolving.",
        ) from None


def _atom(node: Any) -> Atom:
    match node:
        case ast.Call(ast.Name("prefix" | "suffix" as side), [inner, ast.Constant(int(size))], []):
            atom = _atom(inner)
            if size > 0 and atom.attribute in WORD_ATTRIBUTES and not atom.is_set:
                return replace(atom, cuts=(*atom.cuts, size if side == "prefix" else -size))
        case ast.Call(ast.Name("split"), [inner], []):
            atom = _atom(inner)
            if atom.attribute in WORD_ATTRIBUTES:
                return replace(atom, is_set=True)
        case ast.Call(ast.Name("beyond"), [ast.Name(side)], []) if side in SIDES:
            return Atom("beyond", Address("beyond", SIDES.index(side)), is_set=True)
        case ast.Call(ast.Name("free"), [part, ast.Constant(int(n))], []) if n < CAPACITY:
            index = ("stack[0]", "stack[1]", "rest").index(ast.unparse(part))
            return Atom("free", Address("free", index), member=n)
        case ast.Name("resolving"):
            return Atom("resolving", Address("resolving", 0), is_set=True)
        case ast.Call(ast.Name(name), [inner], []) if name in WORD_ATTRIBUTES + TREE_ATTRIBUTES:
            return Atom(name, _address(inner))
        case ast.Subscript(ast.Name("symbol"), index) if type(ast.literal_eval(index)) is int:
            return Atom("symbol", Address("symbol", ast.literal_eval(index)))
    raise ValueError


def _address(node: Any) -> Address:
    match node:
        case ast.Subscript(ast.Name(start), ast.Constant(int(index))) if start in _STARTS:
            return Address(start, index)
        case ast.Call(ast.Name(name), [inner], []) if name in FUNCTIONS:
            address = _address(inner)
            return replace(address, path=(*address.path, name))
    raise ValueError
