"""The loaded models, and the two steps that every route is made of: segmenting and parsing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from parsers.annotators.segments.segmenter import LONGEST_SENTENCE
from parsers.constraints.keep import STRUCTURE
from parsers.inference.base_parser import segmenter_of
from parsers.inference.running_text import document_sentences
from parsers.parser import Parser
from parsers.serving.batching import Batcher
from parsers.serving.limits import Limits, Refusal
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

_COST_OF_CONFIDENCE = 10
"""About how many greedy parses it takes as long as."""


@dataclass(frozen=True)
class Segmenting:
    """From texts to the sentences of each."""

    parser: Parser
    line_breaks: str
    cost = 1

    @property
    def may_share(self) -> bool:
        return self.parser._ignores_batch_mates

    def __call__(self, texts: list[str]) -> list[list[Sentence]]:
        found: list[list[Sentence]] = [[] for _ in texts]
        segmenter = segmenter_of(self.parser)
        for index, sentence in document_sentences(segmenter, texts, self.line_breaks):
            found[index].append(sentence)
        return found


@dataclass(frozen=True)
class Parsing:
    """From sentences to their trees, or with `k_best` to their lists of trees and scores."""

    parser: Parser
    beam: int | None = None
    k_best: int | None = None
    keep: frozenset[str] = frozenset()
    confidence: bool = False

    @property
    def cost(self) -> int:
        steered = not self.keep.isdisjoint(STRUCTURE)
        return (self.beam or 1) * (1 + steered) + _COST_OF_CONFIDENCE * self.confidence

    @property
    def may_share(self) -> bool:
        return self.parser._ignores_batch_mates

    def __call__(self, sentences: list[Sentence]) -> list[Any]:
        if self.k_best:
            return list(self.parser.k_best(sentences, self.k_best, self.beam, self.keep))
        return self.parser.parse(sentences, self.beam, self.keep, self.confidence)


class Service:
    def __init__(self, parsers: Mapping[str, Parser], limits: Limits) -> None:
        self.parsers, self.limits, self.batcher = parsers, limits, Batcher()
        self.default = next(iter(parsers))

    def choose(self, name: str | None) -> tuple[str, Parser]:
        """A loaded model and its full name. As in UDPipe, a name may stop at any of its hyphens."""
        name = name or self.default
        for full in (name, *self.parsers):
            if full in self.parsers and f"{full}-".startswith(f"{name}-"):
                return full, self.parsers[full]
        raise TreeshiftError(
            f"there is no model {name[:100]!r}", f"Choose from {', '.join(self.parsers)}."
        )

    async def segment(
        self, parser: Parser, texts: Sequence[str], line_breaks: str = "space"
    ) -> list[list[Sentence]]:
        sizes = [len(text) + 1 for text in texts]
        return await self.batcher.map(Segmenting(parser, line_breaks), texts, sizes)

    async def parse(self, parsing: Parsing, sentences: Sequence[Sentence]) -> list[Any]:
        return await self.batcher.map(parsing, sentences, list(map(characters, sentences)))


def characters(sentence: Sentence) -> int:
    """A sentence's size in a batch. Even one with no words takes some time."""
    return sum(map(len, sentence.words)) + len(sentence) + 10


def check_lengths(sentences: list[Sentence]) -> list[Sentence]:
    """Refuse a tokenized sentence that is longer than the segmenter would let it be."""
    if (longest := max(map(len, sentences), default=0)) > LONGEST_SENTENCE:
        cause = f"a sentence has {longest:,} words, and the limit is {LONGEST_SENTENCE:,}"
        raise Refusal(413, cause, "Split it into sentences.")
    return sentences
