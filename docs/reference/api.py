"""The API pages, from the signatures and docstrings of the names in each module's `__all__`."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import griffe

from docs.reference.markup import escaped, paragraphs, table

FOR_USERS = (
    "parsers",
    "parsers.incremental.reader",
    "treebanks",
    "treebanks.metrics",
    "treebanks.drawing",
    "treebanks.interop",
    "treebanks.sample",
    "parsers.integrations.hub",
    "parsers.integrations.spacy_component",
    "parsers.commands.main",
)
FOR_NEW_PARTS = (
    "systems",
    "oracles",
    "parsers.scorers",
    "parsers.encoders",
    "parsers.constraints",
    "treebanks.transforms",
    "grammars",
)
_FIRST = "train", "Parser", "read", "write", "Sentence", "score", "System", "Oracle", "Scorer"
"""These names lead their modules, since a reader needs them before the others."""
_MADE_BY_LOADING = {"Parser", "Reader", "Step", "TreeshiftComponent"}
"""Users never call the constructors of these classes."""
_LINE_LENGTH = 100


def reference(modules: Sequence[str]) -> str:
    return "\n\n".join(block for name in modules for block in _module(_source()[name]))


@cache
def _source() -> Any:
    loader = griffe.GriffeLoader(search_paths=[Path(__file__).parents[2]], allow_inspection=False)
    for package in {name.partition(".")[0] for name in (*FOR_USERS, *FOR_NEW_PARTS)}:
        loader.load(package)
    return loader.modules_collection


def _module(module: Any) -> Iterator[str]:
    yield f"## {module.path}"
    yield from paragraphs(_docstring(module))
    names = [*(name for name in _FIRST if name in module.exports), *module.exports]
    members = [module[name] for name in dict.fromkeys(names)]
    yield from _value_table("Constant", [each for each in members if each.is_attribute])
    for member in members:
        if not member.is_attribute:
            yield f"### {member.name}"
            yield from _class(member) if member.is_class else _function(member)


def _class(cls: Any) -> Iterator[str]:
    """What a class inherits is listed here only if its base has no entry of its own."""
    if cls.parameters and cls.name not in _MADE_BY_LOADING:
        yield _signature(cls.name, cls.parameters)
    yield from paragraphs(_docstring(cls))
    public = {name for each in (*FOR_USERS, *FOR_NEW_PARTS) for name in _source()[each].exports}
    base = next((each for each in cls.mro() if each.name in public), None)
    if base:
        yield f"It also has the members of [`{base.name}`](#{base.name.lower()})."
    members = [
        member
        for name, member in (dict(cls.members) | cls.inherited_members).items()
        if member.docstring and not name.startswith("_")
        if name in cls.members or not (base and name in base.all_members)
    ]
    yield from _value_table("Attribute", [each for each in members if each.is_attribute])
    for method in members:
        if method.is_function:
            yield f"#### {cls.name}.{method.name}"
            yield from _function(method)


def _function(function: Any) -> Iterator[str]:
    yield _signature(function.name, function.parameters, function.returns)
    yield from paragraphs(_docstring(function))
    if "abstractmethod" in function.labels:
        yield "A subclass must define this method."


def _signature(name: str, parameters: Any, returns: Any = None) -> str:
    written, has_star = [], False
    for each in parameters:
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(each.kind.value, "")
        if each.kind.value == "keyword-only" and not has_star:
            written.append("*")
        has_star |= bool(stars) or each.kind.value == "keyword-only"
        if each.name not in ("self", "cls"):
            annotation = f": {each.annotation}" if each.annotation else ""
            default = f" = {each.default}" if each.default and not stars else ""
            written.append(stars + each.name + annotation + default)
    result = f" -> {returns}" if returns else ""
    text = f"{name}({', '.join(written)}){result}"
    if len(text) > _LINE_LENGTH:
        text = "\n".join([f"{name}(", *(f"    {each}," for each in written), f"){result}"])
    return f"```python\n{text}\n```"


def _value_table(title: str, values: Sequence[Any]) -> Iterator[str]:
    if values:
        rows = ((f"`{each.name}`", escaped(" ".join(_docstring(each).split()))) for each in values)
        yield table((title, "Meaning"), rows)


def _docstring(member: Any) -> str:
    return member.docstring.value if member.docstring else ""
