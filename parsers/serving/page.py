"""The page at `/`: a form, above the drawings that `treeshift show` makes."""

import base64
import hashlib
import re
from dataclasses import asdict, dataclass
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse

from parsers.parser import Parser
from parsers.serving import udpipe_formats
from parsers.serving.derivation import derivation
from parsers.serving.forms import form_fields
from parsers.serving.service import Parsing, Service, characters
from treebanks import PhraseTree, dumps
from treebanks.drawing.page import page, section
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

MOST_DRAWN = 30
LONGEST_DERIVED = 100
"""The most words of a sentence with a slider. The steps of a longer one would take megabytes."""
_FORM = Template(Path(__file__).with_name("form.html").read_text("utf-8"))
_LEGEND = "Orange marks what the parser is unsure of. The slider steps through its actions."


@dataclass(frozen=True)
class _Drawing:
    """From pairs of a sentence and its tree to their sections of the page."""

    parser: Parser
    cost, may_share = 100, False

    def __call__(self, pairs: list[tuple[Sentence, Any]]) -> list[str]:
        return [section(tree, None, self._steps(sentence, tree)) for sentence, tree in pairs]

    def _steps(self, sentence: Sentence, tree: Any) -> list[dict[str, Any]]:
        if len(sentence) > LONGEST_DERIVED:
            return []
        return list(map(asdict, derivation(self.parser._pipeline, sentence, tree)))


def add_routes(app: FastAPI, service: Service) -> None:
    headers = {"Content-Security-Policy": _policy()}

    async def home(request: Request) -> Response:
        # Only a form can give a text. A link from another site cannot make the server parse.
        fields = await form_fields(request, service.batcher) if request.method == "POST" else {}
        text, name = fields.get("text", "").replace("\r\n", "\n"), fields.get("model")
        try:
            status, (download, parts) = 200, await _results(service, name, text)
        except TreeshiftError as error:
            status, download, parts = 400, "", [f'<p role="alert">{escape(str(error))}</p>']
        models = "".join(
            f'<option value="{escape(each)}"{" selected" * (each == name)}>{escape(each)}</option>'
            for each in service.parsers
        )
        form = _FORM.substitute(text=escape(text), models=models, download=download)
        return HTMLResponse(page("Treeshift", [form, *parts]), status, headers)

    app.add_route("/", home, ["GET", "POST"])


def _policy() -> str:
    """The page's security policy: load nothing, and run no script but the page's own."""
    (script,) = re.findall("<script>(.*)</script>", page("", []), re.DOTALL)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )


async def _results(service: Service, name: str | None, text: str) -> tuple[str, list[str]]:
    """The link that downloads all the trees, and the notes and drawings below the form."""
    _, parser = service.choose(name)
    call, notes = service.batcher.call, [_LEGEND]
    if parser._segmenter:
        (sentences,) = await service.segment(parser, [text])
    else:
        sentences = await call(len(text), udpipe_formats.read, text, "horizontal")
        notes.append("This model needs a sentence on each line, with spaces between its words.")
    if not sentences:
        return "", []
    trees = await service.parse(Parsing(parser, confidence=True), sentences)
    drawn = list(zip(sentences[:MOST_DRAWN], trees, strict=False))
    sizes = [characters(sentence) for sentence, _ in drawn]
    sections = await service.batcher.map(_Drawing(parser), drawn, sizes)
    if any(len(sentence) > LONGEST_DERIVED for sentence, _ in drawn):
        notes.append(f"A sentence of over {LONGEST_DERIVED} words has no slider.")
    if len(trees) > MOST_DRAWN:
        notes.append(
            f"These are the first {MOST_DRAWN} trees. The download has all {len(trees):,}."
        )
    return await call(len(text), _download, trees), [f"<p>{' '.join(notes)}</p>", *sections]


def _download(trees: list[Any]) -> str:
    format = "conllu"
    if isinstance(trees[0], PhraseTree):
        format = "mrg" if trees[0].scheme == "penn" else "export"
    content = base64.b64encode(dumps(trees, format).encode()).decode()
    address = f"data:application/octet-stream;base64,{content}"
    return f'<a download="trees.{format}" href="{address}">Download trees.{format}</a>'
