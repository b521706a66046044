"""UDPipe's REST protocol: `/models` and `/process`."""

from collections.abc import Collection, Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from parsers.constraints.keep import COLUMNS
from parsers.parser import Parser
from parsers.serving import udpipe_formats
from parsers.serving.forms import form_fields
from parsers.serving.service import Parsing, Service
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

_PARAMETERS = ("data", "model", "tokenizer", "tagger", "parser", "input", "output")
_INPUTS = {
    "conllu": ["v2"],
    "horizontal": [],
    "vertical": [],
    "tokenizer": ["normalized_spaces", "presegmented", "ranges"],
}
_OUTPUTS = {
    "conllu": ["v2"],
    "horizontal": ["paragraphs"],
    "vertical": ["paragraphs"],
    "plaintext": ["normalized_spaces"],
}
"""Each format, with its options."""


def add_routes(app: FastAPI, service: Service) -> None:
    async def models(request: Request) -> Response:
        listed = {name: _components(parser) for name, parser in service.parsers.items()}
        return JSONResponse({"models": listed, "default_model": service.default})

    async def process(request: Request) -> Response:
        return await _process(service, await form_fields(request, service.batcher))

    app.add_route("/process", process, ["GET", "POST"])
    app.add_route("/models", models, ["GET", "POST"])


def _components(parser: Parser) -> list[str]:
    has = {
        "tokenizer": parser._segmenter is not None,
        "tagger": bool(parser._predicted),
        "parser": parser._model.tree_type is DependencyTree,
    }
    return [name for name in has if has[name]]


async def _process(service: Service, fields: dict[str, str]) -> Response:
    _require_known("parameter", fields, _PARAMETERS)
    if (data := fields.get("data")) is None:
        raise TreeshiftError("the parameter 'data' is required", "Give the text in it.")
    name, parser = service.choose(fields.get("model"))
    given = f"tokenizer={fields['tokenizer']}" if "tokenizer" in fields else fields.get("input")
    input, reading = _format("input", given, _INPUTS)
    output, writing = _format("output", fields.get("output"), _OUTPUTS)
    if output == "plaintext" and not writing:
        raise TreeshiftError("the output 'plaintext' is supported only with =normalized_spaces")
    tags, parses = (_is_wanted(each, fields, parser) for each in ("tagger", "parser"))

    call, size = service.batcher.call, len(data)
    if input == "tokenizer":
        line_breaks = "only" if "presegmented" in reading else "space"
        (found,) = await service.segment(parser, [data], line_breaks)
        sentences = await call(size, udpipe_formats.tokenized, found, reading)
    else:
        sentences = await call(size, udpipe_formats.read, data, input)
    trees = sentences
    if tags or parses:
        trees = await service.parse(Parsing(parser, keep=frozenset(() if tags else COLUMNS)), trees)

    def answer() -> Response:
        result = trees
        if tags != parses:  # The model does both at once, so take back what was not asked for.
            sources = (trees, sentences) if parses else (sentences, trees)
            columns = COLUMNS if parses else parser._predicted
            result = [_with_columns(*pair, columns) for pair in zip(*sources, strict=True)]
        text = udpipe_formats.write(result, output, writing)
        return JSONResponse({"model": name, "acknowledgements": [], "result": text})

    return await call(size, answer)


def _with_columns(sentence: Any, source: Sentence, names: Collection[str]) -> Sentence:
    return sentence.unchecked(vars(sentence) | {name: getattr(source, name) for name in names})


def _is_wanted(component: str, fields: Mapping[str, str], parser: Parser) -> bool:
    """Whether the request asks for a component, which even an empty parameter does."""
    if component not in fields:
        return False
    _require_known(f"{component} option", _options(fields[component]), ())
    if component not in _components(parser):
        raise TreeshiftError(
            f"the model has no {component} for CoNLL-U",
            "/models lists what each model has. For phrase trees, use POST /parse.",
        )
    return True


def _format(
    parameter: str, value: str | None, known: Mapping[str, list[str]]
) -> tuple[str, list[str]]:
    """The name and the options in a value such as `horizontal=paragraphs`."""
    name, _, options = (value or "conllu").partition("=")
    _require_known(f"{parameter} format", [name], known)
    _require_known(f"{name} option", _options(options), known[name])
    return name, _options(options)


def _options(value: str) -> list[str]:
    return [each.partition("=")[0] for each in value.split(";") if each]


def _require_known(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            remedy = f"Choose from {', '.join(known)}." if known else "Leave it out."
            raise TreeshiftError(f"the {what} {name[:100]!r} is not supported", remedy)
