"""A spaCy pipeline component:

    nlp = spacy.blank("en")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("treeshift", config={"model": "runs/ewt"})

spaCy finds it through an entry point. A sentence's tree is `span._.tree`. With several components,
that is the first one's tree, and `span._.trees` has each one's under its name. A dependency model
also sets each token's head, label and tags.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import srsly
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch

from parsers.integrations.spacy_chunks import read_ud_labels
from parsers.integrations.spacy_docs import DEFAULT_NAME, add_extensions, annotate
from parsers.runtime.garbage_collection import without_garbage_collection
from treebanks import TreeshiftError

if TYPE_CHECKING:
    from parsers.parser import Parser

__all__ = ["TreeshiftComponent", "add_extensions", "create"]


class TreeshiftComponent:
    """The component that `nlp.add_pipe("treeshift")` adds.

    It takes a `Parser`, or the name of a model, which it opens when it first needs it. A worker
    that `n_process` forks cannot use its parent's GPU, so it parses on the CPU.
    """

    def __init__(
        self,
        parser: "Parser | str",
        device: str = "auto",
        name: str = DEFAULT_NAME,
        treebank: str | None = None,
    ) -> None:
        self.name = name
        """The key of its trees in `span._.trees`."""
        self._device, self._treebank, self._process = device, treebank, os.getpid()
        self._use(parser)

    def _use(self, parser: "Parser | str") -> None:
        self._parser, self._owner = parser, os.getpid()
        # A forked worker could not even copy the weights from the GPU, so that is done now.
        self._copier = None if isinstance(parser, str) else parser._cpu_copier()

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._parser, self._device, self.name, self._treebank
        return type(self), arguments, {"_process": self._process}

    @property
    def parser(self) -> "Parser":
        is_forked = os.getpid() != self._owner
        if isinstance(self._parser, str):
            self._use(_load(self._parser, "cpu" if is_forked else self._device, self._treebank))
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
            self._annotate(batch)
            yield from batch

    @without_garbage_collection()
    def _annotate(self, docs: list[Doc]) -> None:
        # A text that nothing has split is one sentence.
        spans = [list(d.sents) if d.has_annotation("SENT_START") else [d[:]] for d in docs]
        words = [[t.text for t in span if not t.is_space] for each in spans for span in each]
        trees = iter(self.parser.parse(words))
        for doc, sentences in zip(docs, spans, strict=True):
            annotate(doc, sentences, list(islice(trees, len(sentences))), self.name)
            read_ud_labels(doc.vocab)
            doc.noun_chunks_iterator = doc.vocab.get_noun_chunks

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        self.parser.save(path, overwrite=True)  # spaCy replaces whatever is in its folder.

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> Self:
        # A pipeline that was saved without its model goes on using the one that its config names.
        if Path(path).exists():
            self._use(_load(path, self._device, self._treebank))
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


def _load(model: str | Path, device: str, treebank: str | None) -> "Parser":
    # spaCy imports this module whenever it starts, and most of its users want no torch.
    from parsers.parser import Parser

    return Parser.load(model, device, treebank=treebank)


def create(
    nlp: Language, name: str, model: str, device: str, treebank: str | None = None
) -> TreeshiftComponent:
    """The factory that spaCy calls for `nlp.add_pipe("treeshift")`."""
    add_extensions()
    read_ud_labels(nlp.vocab)  # With `n_process`, this process builds the docs but parses none.
    # `spacy.load` calls this before `from_disk`, with a `model` that may be on another machine.
    if Path(model).expanduser().is_dir():
        with suppress(TreeshiftError):
            return TreeshiftComponent(_load(model, device, treebank), device, name, treebank)
    return TreeshiftComponent(model, device, name, treebank)


Language.factory("treeshift", default_config={"device": "auto", "treebank": None}, func=create)
