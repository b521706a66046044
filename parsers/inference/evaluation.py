"""Scoring a parser: the words of gold trees are parsed while they are being scored."""

import itertools
import time
from collections.abc import Iterable, Iterator
from typing import Any

from parsers.annotators.segments.running_on import running_text
from parsers.inference.perplexity import noting_surprisals, perplexity_score
from parsers.inference.reading import checked_stream
from parsers.inference.sources import sentences_of
from parsers.runtime.records import input_note
from treebanks.dependency import Arcs
from treebanks.errors import TreeshiftError
from treebanks.metrics.breakdown import Table
from treebanks.metrics.confidence import with_confidence_scores
from treebanks.metrics.evaluation import evaluation


def evaluate(
    parser: Any,
    gold: Any,
    beam: int | None,
    raw: bool = False,
    confidence: bool = False,
    **settings: Any,
) -> tuple[Any, Any]:
    """The report and the tables of `treebanks.metrics.evaluation`, which has the settings.

    With `raw`, the parser gets only the text of the gold trees.
    """
    gold = checked_stream(sentences_of(gold), "the gold data", partial=True)
    if raw:
        gold, settings = _for_raw_text(gold, settings)
    parsing = _Reparsing(parser, gold, beam, raw, confidence)
    scoring = with_confidence_scores if confidence else evaluation
    with noting_surprisals() as surprisals:
        report, tables = scoring(parsing.gold, parsing.predicted, **settings)
    if hasattr(parser, "_pipeline"):  # A blend is no language model, whatever its members are.
        report |= perplexity_score(surprisals)
    report["words_per_second"] = parsing.words_per_second
    return report | input_note(parser), tables


def with_tables(report: dict[str, Any], tables: dict[str, Table]) -> dict[str, Any]:
    """The report, with any tables under "tables": each is a list with a dict for each row."""
    records = {
        name: [dict(zip(header, row, strict=True)) for row in rows]
        for name, (header, rows) in tables.items()
    }
    return report | ({"tables": records} if records else {})


def reparsed(parser: Any, gold: Iterable[Any], beam: int | None) -> Iterator[Any]:
    """The parser's trees for the words of gold trees, whose annotation it does not see."""
    return iter(parser.stream((tree.bare(parser.gold_tags) for tree in gold), beam))


def _for_raw_text(gold: Iterator[Any], settings: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Only the UD scores can align other words and sentences than the gold ones."""
    first = next(gold)
    if not isinstance(first, Arcs):
        raise TreeshiftError("raw=true scores dependencies only", "Leave it out.", first.source)
    by_sentence = settings.get("details") or settings.get("baseline") is not None
    if by_sentence or settings.get("metric", "auto") not in ("auto", "ud"):
        raise TreeshiftError(
            "details, baseline and any metric but ud need the gold words and sentences",
            "Leave them out, or raw=true.",
        )
    return itertools.chain([first], gold), settings | {"metric": "ud"}


class _Reparsing:
    """Streams of `gold` trees and their `predicted` ones, with the time that parsing takes."""

    def __init__(
        self, parser: Any, gold: Iterable[Any], beam: int | None, raw: bool, confidence: bool
    ) -> None:
        self._words, self._seconds = 0, 0.0
        self.gold, copy = itertools.tee(gold)
        # The parser pulls its own input, and the time to read that is not the parser's.
        inputs = running_text(copy) if raw else (tree.bare(parser.gold_tags) for tree in copy)
        stream = parser.stream_text if raw else parser.stream
        trees = stream(self._timed(inputs, sign=-1), beam, confidence=confidence)
        self.predicted = self._counted(self._timed(trees, sign=1))

    @property
    def words_per_second(self) -> float:
        return self._words / self._seconds

    def _timed(self, trees: Iterable[Any], sign: int) -> Iterator[Any]:
        started = time.perf_counter()
        for tree in trees:
            self._seconds += sign * (time.perf_counter() - started)
            yield tree
            started = time.perf_counter()

    def _counted(self, trees: Iterable[Any]) -> Iterator[Any]:
        for tree in trees:
            self._words += len(tree)
            yield tree
