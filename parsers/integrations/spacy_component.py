"""A spaCy pipeline component:

    nlp = spacy.blank("en")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("treeshift", config={"model": "runs/ewt"})

spaCy finds it through an entry point. A sentence's tree is `span._.tree`. A dependency model also
sets each token's head, label and tags.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import srsly
from spacy.language import Language
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc, Span
from spacy.util import minibatch

from parsers.integrations.tree_json import from_json, to_json
from treebanks import DependencyTree, TreeshiftError
from treebanks.sentence import BLANK

if TYPE_CHECKING:
    from parsers.parser import Parser

__all__ = ["TreeshiftComponent", "add_extensions", "create"]


class TreeshiftComponent:
    """The component that `nlp.add_pipe("treeshift")` adds.

    It takes a `Parser`, or the name of a model, which it opens when it first needs it. A worker
    that `n_process` forks cannot use its parent's GPU, so it parses on the CPU.
    """

    def __init__(self, parser: "Parser | str", device: str = "auto") -> None:
        self._device, self._process = device, os.getpid()
        self._use(parser)

    def _use(self, parser: "Parser | str") -> None:
        self._parser, self._owner = parser, os.getpid()
        # A forked worker could not even copy the weights from the GPU, so that is done now.
        self._copier = None if isinstance(parser, str) else parser._cpu_copier()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._parser, self._device), {"_process": self._process}

    @property
    def parser(self) -> "Parser":
        is_forked = os.getpid() != self._owner
        if isinstance(self._parser, str):
            self._use(_load(self._parser, "cpu" if is_forked else self._device))
        elif is_forked and self._copier:
            self._inherited = self._parser  # Not even freeing it may touch the GPU.
            self._use(self._copier())
        assert not isinstance(self._parser, str)
        return self._parser

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], batch_size: int = 256) -> Iterator[Doc]:
        if os.getpid() != self._process:
            import torch

            # A worker of `n_process` is forked without its parent's threads, and would await them.
            torch.set_num_threads(1)
        for batch in minibatch(docs, batch_size):
            # A text that nothing has split is one sentence.
            spans = [
                s for d in batch for s in (d.sents if d.has_annotation("SENT_START") else [d[:]])
            ]
            trees = self.parser.parse([[t.text for t in span if not t.is_space] for span in spans])
            for span, tree in zip(spans, trees, strict=True):
                _annotate(span, tree)
            # Setting a head makes spaCy find the sentences again, from the roots that have labels.
            for span, tree in zip(spans, trees, strict=True):
                _attach(span, tree)
            yield from batch

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        self.parser.save(path, overwrite=True)  # spaCy replaces whatever is in its folder.

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Self:
        # A pipeline that was saved without its model goes on using the one that its config names.
        if Path(path).exists():
            self._use(_load(path, self._device))
        return self

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.to_disk(folder)
            return srsly.msgpack_dumps({f.name: f.read_bytes() for f in Path(folder).iterdir()})

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> Self:
        with tempfile.TemporaryDirectory() as folder:
            for name, content in srsly.msgpack_loads(data).items():
                Path(folder, Path(name).name).write_bytes(content)
            return self.from_disk(folder)


def _load(model: str | Path, device: str) -> "Parser":
    # spaCy imports this module whenever it starts, and most of its users want no torch.
    from parsers.parser import Parser

    return Parser.load(model, device)


def _annotate(span: Span, tree: Any) -> None:
    span._.tree = tree
    tokens = [token for token in span if not token.is_space]
    for token, upos, xpos, feats in zip(tokens, tree.upos, tree.xpos, tree.feats, strict=True):
        token.pos = IDS.get(upos, token.pos)
        token.tag_ = token.tag_ if xpos == BLANK else xpos
        if "=" in feats:
            token.set_morph(feats)
    for token, lemma in zip(tokens, tree.lemmas, strict=True):
        if lemma != BLANK:
            token.lemma_ = lemma
    if isinstance(tree, DependencyTree) and tokens:
        for token in span:
            token.dep_ = "dep"  # The spaces keep this label.
        for token, head, label in zip(tokens, tree.heads, tree.deprels, strict=True):
            token.dep_ = label if head else "ROOT"


def _attach(span: Span, tree: Any) -> None:
    tokens = [token for token in span if not token.is_space]
    if isinstance(tree, DependencyTree) and tokens:
        for token, head in zip(tokens, tree.heads, strict=True):
            token.head = tokens[head - 1] if head else token
        for space in (token for token in span if token.is_space):
            space.head = span.doc[space.i - 1] if space.i > tokens[0].i else tokens[0]


def _get_tree(span: Span) -> Any:
    return span._.tree_json and from_json(span._.tree_json)


def _set_tree(span: Span, tree: Any) -> None:
    span._.tree_json = None if tree is None else to_json(tree)


def add_extensions() -> None:
    """Define `span._.tree`. Call this to read saved docs in a program with no pipeline."""
    # spaCy serializes an extension's values with msgpack, which takes text but no tree.
    Span.set_extension("tree_json", default=None, force=True)
    Span.set_extension("tree", getter=_get_tree, setter=_set_tree, force=True)


def create(nlp: Language, name: str, model: str, device: str) -> TreeshiftComponent:
    """The factory that spaCy calls for `nlp.add_pipe("treeshift")`."""
    add_extensions()
    # `spacy.load` calls this before `from_disk`, with a `model` that may be on another machine.
    if Path(model).expanduser().is_dir():
        with suppress(TreeshiftError):
            return TreeshiftComponent(_load(model, device), device)
    return TreeshiftComponent(model, device)


Language.factory("treeshift", default_config={"device": "auto"}, func=create)
