"""An ensemble of parsers, whose members vote."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from parsers.confidence.support import add_support
from parsers.confidence.tree_sampler import TreeSampler
from parsers.constraints.keep import Constraints
from parsers.inference.base_parser import BaseParser, Words, sentence_chunks
from parsers.inference.voting import COLUMNS, Election
from parsers.model.integrity import checksum
from parsers.parser import Parser, add_graphs
from parsers.runtime.options import require
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence


class Blend(BaseParser):
    """An ensemble of parsers, which is used like a single `Parser`.

    Each dependency parser votes for its arcs, and the tree with the most votes wins. Among phrase
    parsers, the tree whose brackets agree most with the other members' trees wins. Tags and lemmas
    are voted on word by word. `weights` has a number for each parser, by which its votes are
    multiplied.

    A tie goes to the candidate that the members' own scores make most probable. To find that, each
    member samples more trees for the sentence, so a blend of two equal members is slow.

    Of the members that have a segmenter, the one with the most weight cuts raw text for all. The
    enhancer is chosen in the same way. The order of the members never matters.
    """

    def __init__(self, parsers: Sequence[Parser], weights: Sequence[float] | None = None) -> None:
        weights = weights or [1.0] * len(parsers)
        fitting = parsers and len(weights) == len(parsers) and min(weights) > 0
        require(fitting, "weights", weights, "one number above 0 for each model")
        if not all(isinstance(each, Parser) for each in parsers):
            raise TreeshiftError("a member of the blend is not a Parser", "Use Parser.load.")
        if len({each._model.tree_type for each in parsers}) > 1:
            raise TreeshiftError(
                "a dependency parser and a phrase parser cannot be blended",
                "Give models of one kind.",
            )
        members = sorted(zip(parsers, weights, strict=True), key=_precedence)
        self._parsers = [parser for parser, _ in members]
        self._weights = [weight for _, weight in members]
        self._segmenter = next(filter(None, (each._segmenter for each in self._parsers)), None)
        self._enhancer = next(filter(None, (each._enhancer for each in self._parsers)), None)

    @property
    def _predicted(self) -> list[str]:
        return sorted({column for parser in self._parsers for column in parser._predicted})

    @property
    def gold_tags(self) -> list[str]:
        """The columns that any member reads from its input."""
        return sorted({column for parser in self._parsers for column in parser.gold_tags})

    def stream(
        self,
        sentences: Iterable[Words],
        beam: int | None = None,
        keep: Iterable[str] = (),
        confidence: bool = False,
    ) -> Iterator[Any]:
        """Yield the trees of `parse` one by one, so that a corpus need not fit in memory."""
        if confidence:
            raise TreeshiftError("a blend has no confidence", "Ask one of its models for that.")
        # What every member keeps has all the votes, so the blend keeps it too.
        names = [keep] if isinstance(keep, str) else list(keep)
        kept = [parser._pipeline.constraints(names) for parser in self._parsers]
        chunks = sentence_chunks(sentences)
        return (tree for chunk in chunks for tree in self._blended(chunk, beam, kept))

    def _blended(
        self, chunk: list[Sentence], beam: int | None, kept: list[Constraints]
    ) -> list[Any]:
        inputs: list[list[Sentence]] = [[] for _ in kept]
        trees: list[list[Any]] = [[] for _ in kept]
        for member, parser in enumerate(self._parsers):
            for given, found in parser._search(chunk, beam, kept[member]):
                inputs[member] += given
                trees[member] += found
        # A member does not vote on a column that it merely copies from the input.
        voters = {
            name: [n for n, p in enumerate(self._parsers) if name in (*p._predicted, *p.gold_tags)]
            for name in COLUMNS
        }
        elections = [Election(each, self._weights, voters) for each in zip(*trees, strict=True)]
        winners = [each.winner(provisional=True) for each in elections]
        for member, parser in enumerate(self._parsers):
            add_support(
                member, TreeSampler(parser._pipeline, kept[member]), inputs[member], elections
            )
        winners = [e.winner() if e.ties else w for e, w in zip(elections, winners, strict=True)]
        add_graphs(self._enhancer, winners)
        return winners


def _precedence(member: tuple[Parser, float]) -> tuple[float, str]:
    """The heavier member comes first, and members of equal weight are ordered by a checksum.

    That order settles any tie that their scores leave. The checksum skips the large encoder.
    """
    parser, weight = member
    tensors = parser._model.state_dict().items()
    return -weight, checksum({k: v.cpu() for k, v in tensors if not k.startswith("encoder.")})
