"""`POST /parse`, which takes and gives JSON. `/openapi.json` describes it."""

import json
from collections.abc import Iterator
from typing import Any, Literal

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field

from parsers.parser import Parser
from parsers.serving.limits import Refusal
from parsers.serving.service import Parsing, Service, check_lengths
from treebanks.errors import TreeshiftError
from treebanks.interop import from_dict, to_dict
from treebanks.sentence import Sentence

Kept = Literal["heads", "deprels", "upos", "xpos", "feats", "lemmas", "brackets"]


class ParseRequest(BaseModel):
    """Give exactly one of `text`, `texts` and `sentences`."""

    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)

    text: str | None = None
    """Running text."""
    texts: list[str] | None = None
    """Several running texts."""
    sentences: list[list[str] | dict[str, Any]] | None = None
    """Tokenized sentences. Each is a list of words, or an object like the trees of the response."""
    model: str | list[str] | None = None
    """A name from /models. With a list, each model parses the same words."""
    line_breaks: Literal["space", "end", "only"] = "space"
    """In running text, a line break is a space, a sentence end, or the only sentence end."""
    beam: int | None = Field(None, ge=1)
    """The beam's width. It defaults to the model's own, or to four times `k_best`."""
    k_best: int | None = Field(None, ge=1)
    """Give up to this many distinct trees for each sentence, with their rank and score."""
    confidence: bool = False
    """Give each arc or phrase, and each sentence, the probability that it is right."""
    keep: list[Kept] = []
    """The annotation of `sentences` that the parser must not change."""


class Tree(BaseModel):
    """A tree as a line of a .jsonl file holds it, and the place of its sentence in the request."""

    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)

    model: str
    document: int
    """The index of its text in `texts`, from 0. It is 0 for any other input."""
    sentence: int
    """The index of its sentence in that document, from 0."""
    words: list[str]
    lemmas: list[str]
    upos: list[str]
    xpos: list[str]
    feats: list[str]
    heads: list[int] = []
    """In a dependency tree, each word's head. Words count from 1, and 0 is the root."""
    deprels: list[str] = []
    nodes: dict[str, list[Any]] = {}
    """In a phrase tree, a list for each column of the nodes, such as `label` and `parent`."""
    offsets: list[tuple[int, int]]
    """Where each word's token starts and ends in its text, counted in Unicode code points."""
    confidence: list[float | None] | None
    sentence_confidence: float | None
    rank: int | None
    score: float | None


class ParseResponse(BaseModel):
    """The trees come in the order of their sentences, then of their models, then of their ranks."""

    trees: list[Tree]


class Refused(BaseModel):
    detail: str


def add_routes(app: FastAPI, service: Service) -> None:
    refused: dict[int | str, Any] = {status: {"model": Refused} for status in ("4XX", 503)}

    @app.post("/parse", response_model=ParseResponse, responses=refused, operation_id="parse")
    async def parse(asked: ParseRequest, request: Request) -> Response:
        """Parse running text or tokenized sentences."""
        return await _parse(service, asked, len(await request.body()))

    app.add_exception_handler(RequestValidationError, _invalid)


async def _invalid(request: Request, error: Any) -> Response:
    """Name the first invalid key. FastAPI's own answer would repeat the whole input."""
    first = error.errors()[0]
    if first["type"] == "json_invalid" or len(first["loc"]) == 1:
        remedy = 'Send one such as {"text": "Bees hum."}, with Content-Type: application/json.'
        raise TreeshiftError("the request is not a JSON object", remedy)
    raise TreeshiftError(f"the key {str(first['loc'][1])[:100]!r} is wrong", f"{first['msg']}.")


async def _parse(service: Service, asked: ParseRequest, size: int) -> Response:
    _check(asked)
    names = [asked.model] if isinstance(asked.model, str) else asked.model
    parsers = dict(map(service.choose, names or [service.default]))
    parsings = [_parsing(service, parser, asked) for parser in parsers.values()]
    copies, call = asked.k_best or 1, service.batcher.call
    if size * copies > service.limits.max_bytes:
        most = service.limits.max_bytes // copies
        cause = f"with k_best={copies}, the limit of a request is {most:,} bytes"
        raise Refusal(413, cause, "Send the text in parts.")
    if asked.sentences is not None:
        documents = [await call(size, _sentences, asked.sentences)]
    else:
        first = min(parsers.values(), key=lambda parser: parser._segmenter is None)
        texts = [asked.text] if asked.text is not None else asked.texts or []
        documents = await service.segment(first, texts, asked.line_breaks)
    sentences = [sentence for document in documents for sentence in document]
    found = [await service.parse(parsing, sentences) for parsing in parsings]

    def trees() -> Iterator[dict[str, Any]]:
        places = ((d, s) for d, document in enumerate(documents) for s in range(len(document)))
        for (document, sentence), *results in zip(places, *found, strict=True):
            for name, result in zip(parsers, results, strict=True):
                place = {"model": name, "document": document, "sentence": sentence}
                if not asked.k_best:
                    yield place | to_dict(result)
                    continue
                for rank, (tree, score) in enumerate(result, 1):
                    yield place | to_dict(tree) | {"rank": rank, "score": round(score, 4)}

    # One call of `dumps` for all the trees would hold Python's global lock until it had finished.
    listed = await call(size * copies, lambda: ", ".join(map(json.dumps, trees())))
    return Response(f'{{"trees": [{listed}]}}', media_type="application/json")


def _check(asked: ParseRequest) -> None:
    if [asked.text, asked.texts, asked.sentences].count(None) != 2:
        raise TreeshiftError("the request must have exactly one of text, texts and sentences")
    if asked.sentences is None and asked.keep:
        raise TreeshiftError("running text has nothing to keep", "Give sentences, or no keep.")
    if asked.sentences is not None and asked.line_breaks != "space":
        raise TreeshiftError("line_breaks is only of use on running text", "Leave it out.")
    if asked.k_best and asked.confidence:
        raise TreeshiftError("only the best tree has a confidence", "Leave out k_best.")


def _parsing(service: Service, parser: Parser, asked: ParseRequest) -> Parsing:
    beam, most = asked.beam, service.limits.max_beam
    for key, value in ("beam", beam), ("k_best", asked.k_best):
        if value and value > most:
            raise TreeshiftError(
                f"{key} is over the limit of {most:,}",
                "Ask for less, or start the server with a higher max_beam=.",
            )
    if asked.k_best and not beam:
        beam = min(max(4 * asked.k_best, parser._model.config.beam), most)
    if asked.k_best and beam and beam < asked.k_best:
        raise TreeshiftError("the beam is narrower than k_best", "Widen it, or leave it out.")
    return Parsing(parser, beam, asked.k_best, frozenset(asked.keep), asked.confidence)


def _sentences(given: list[Any]) -> list[Sentence]:
    sentences = []
    for index, each in enumerate(given):
        try:
            sentences.append(from_dict(each if isinstance(each, dict) else {"words": each}))
        except TreeshiftError as error:
            raise TreeshiftError(f"in sentences[{index}], {error.cause}", error.remedy) from None
    return check_lengths(sentences)
