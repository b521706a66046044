"""Parsing a sentence as its words come in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import torch
from torch import Tensor

from parsers.incremental.pipeline import IncrementalPipeline
from parsers.model.language_model import LanguageModel
from parsers.runtime.options import require
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.search.word_beam import Analyst, WordBeam
from systems.base import State
from systems.tensors import count
from treebanks.dependency import DependencyTree, PartialTree
from treebanks.errors import TreeshiftError
from treebanks.sentence import BLANK, WORD_COLUMNS, Sentence, check_length

__all__ = ["Reader", "Step"]

_FIRST_ROOM = 128
"""A search has room for this many words. A sentence that outgrows it is read again, with twice."""


@dataclass
class Step:
    """What a parser has made of a sentence up to one word. `Reader.feed` returns it."""

    word: str | None
    """The word. With a lookahead of k, it is the one that was fed k words ago, or `None`."""
    surprisal: float | None = None
    """The word's surprisal in bits. It is `None` unless the model is generative."""
    lexical: float | None = None
    """The part of the surprisal that the word itself has, given the analyses that reach it."""
    structural: float | None = None
    """The rest of the surprisal, which is spent on those analyses."""
    entropy: float = 0.0
    """The entropy of the analyses in the beam, in bits."""
    actions: int = 0
    """The actions that the best analysis has taken since the word before."""
    depth: int = 0
    """The number of items on the stack of the best analysis."""
    revised: bool = False
    """Whether the best analysis differs from the last one in what it made of the earlier words."""
    _build: Callable[[], Any] = field(kw_only=True, repr=False, compare=False)

    @cached_property
    def tree(self) -> Any:
        """The best partial tree.

        It is a `PartialTree`, in which a word that has no head yet has `None`. Or it is a
        `PhraseTree`, whose root has all the parts that are not joined yet.
        """
        return self._build()


class Reader:
    """Parses one sentence word by word. You get it from `Parser.start`."""

    def __init__(
        self, pipeline: IncrementalPipeline, width: int, parse: Callable[[list[str]], Any]
    ) -> None:
        require(width >= 1, "search.beam", width, "1 or more")
        self._pipeline, self._model = pipeline, pipeline.model
        self._width, self._parse = width, parse
        self._language_model = LanguageModel(self._model) if self._model.predictor else None
        self._words: list[str] = []
        self._room, self._is_finished = 0, False

    @torch.inference_mode()
    @usual_torch_defaults()
    def feed(self, word: str) -> Step:
        """Read the next word, which is one token of the kind that `Parser.parse` takes."""
        if self._is_finished:
            raise TreeshiftError("the sentence is finished", "Call start() for the next one.")
        if not (isinstance(word, str) and word):
            raise TreeshiftError(
                f"{word!r} is not a word", 'Feed one at a time, as in feed("She").'
            )
        check_length(len(self._words) + 1, None)
        if len(self._words) + 1 >= self._room:
            self._begin(2 * self._room or _FIRST_ROOM)
            for earlier in self._words:
                self._read(earlier)
        self._words.append(word)
        return self._read(word)

    def finish(self) -> Any:
        """End the sentence, and return its tree. That is the tree that `Parser.parse` gives."""
        self._is_finished = True
        return self._parse(self._words)

    def _begin(self, room: int) -> None:
        """Start a search of blank words, which the real ones replace before they are looked at."""
        model, device = self._model, self._pipeline.device
        self._room, self._blank = room, Sentence([BLANK] * room)
        memory = model.scorer.start(
            torch.zeros(room, model.encoder.size, device=device), [self._blank]
        )
        self._beam = WordBeam(model.scorer, memory, [self._blank], self._width)
        self._analyst, self._memo = Analyst(self._beam), None
        self._untagged = model.system.initial([self._blank], device)
        self._ahead: list[tuple[Sentence, Tensor]] = []
        """The words that only the lookahead has seen, with their vectors."""
        self._tagged: list[Sentence] = []

    def _read(self, word: str) -> Step:
        model, beam, only = self._model, self._beam, count(1, self._pipeline.device)
        alone, number = self._pipeline.respelled(Sentence([word])), len(self._tagged) + 1
        if self._language_model:
            words, self._memo = self._language_model.words([alone], self._memo)
            self._add(alone, words.vectors)
            beam.read(number, partial(self._language_model.predictor.predict, words), only)
        elif encoded := self._encode(alone):
            self._add(*encoded)
            while int(beam.words_done().max()) < number:
                beam.advance()
            beam = beam.caught_up(only, only + number)
        else:
            return Step(None, _build=partial(model.tree_type.over_nothing, Sentence([])))
        (analysis,) = self._analyst(beam, only, only + number)
        build = partial(self._partial_tree, beam.state.select(only), number)
        return Step(self._words[number - 1], **vars(analysis), _build=build)

    def _encode(self, alone: Sentence) -> tuple[Sentence, Tensor] | None:
        """The next word to parse and its vector, once the lookahead has seen enough."""
        encoder: Any = self._model.encoder
        vector, self._memo = encoder.read([alone], self._memo)
        self._ahead.append((alone, vector))
        if len(self._ahead) <= self._model.config.lookahead:
            return None
        vectors = torch.cat([vector for _, vector in self._ahead])
        alone, vector = self._ahead.pop(0)[0], encoder.with_lookahead(vectors, [len(vectors)])[:1]
        return alone, self._model.with_treebanks(vector, [alone])

    def _add(self, alone: Sentence, vector: Tensor) -> None:
        model, place = self._model, len(self._tagged)
        self._tagged.append(tagged := self._pipeline.tagged(vector, alone))
        model.scorer.add_word(self._beam.memory, place + 1, vector, tagged)
        # Wherever a system keeps a word's tags, its initial state shows the place.
        columns = {name: [BLANK] * self._room for name in ("words", "upos", "xpos")}
        for name, column in columns.items():
            (column[place],) = getattr(tagged, name)
        initial = model.system.initial([Sentence(**columns)], vector.device)  # type: ignore[arg-type]
        states = self._beam.state, initial, self._untagged
        for current, new, old in zip(*(each.tensors() for each in states), strict=True):
            if not torch.equal(new, old):
                current.copy_(torch.where(new != old, new, current))

    @torch.inference_mode()
    def _partial_tree(self, state: State, length: int) -> Any:
        parts = self._tagged[:length]
        columns: Any = {name: [getattr(each, name)[0] for each in parts] for name in WORD_COLUMNS}
        prefix = Sentence(self._words[:length], **columns)
        tree = self._model.restored(self._model.system.partial_tree(state, prefix))
        if not isinstance(tree, DependencyTree):
            return tree
        heads = [
            head if label else None for head, label in zip(tree.heads, tree.deprels, strict=True)
        ]
        return PartialTree.over(tree, heads, [label or BLANK for label in tree.deprels])
