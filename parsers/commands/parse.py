"""Parse sentences with a trained model. Only the predicted columns change."""

import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from omegaconf import MISSING

from parsers.commands.common import Running, Search, input_note
from parsers.console import write_report
from treebanks import Sentence, write

log = logging.getLogger(__name__)


@dataclass
class KBestSearch(Search):
    k_best: int | None = None
    """Write up to this many distinct trees for each sentence, with their rank and score."""


@dataclass
class Config(Running):
    model: Any = MISSING
    input: str = MISSING
    output: str | None = None
    report: str | None = None
    search: KBestSearch = field(default_factory=KBestSearch)


def run(config: Config) -> None:
    sentences = config.read(config.input, trees=False)
    parser = config.load(config.model)
    report: dict[str, Any] = {"sentences": 0, "words": 0}

    def counted() -> Iterator[Sentence]:
        for sentence in sentences:
            report["sentences"] += 1
            report["words"] += len(sentence)
            yield sentence

    started = time.perf_counter()
    if config.search.k_best is None:
        trees = parser.stream(counted(), config.search.beam)
    else:
        trees = _ranked(parser.k_best(counted(), config.search.k_best, config.search.beam))
    write(trees, config.output)
    report["words_per_second"] = report["words"] / (time.perf_counter() - started)
    log.info(
        "Parsed {sentences:,} sentences, {words:,} words, at {words_per_second:,.0f} words/s.".format(
            **report
        )
    )
    write_report(report | input_note(parser), config.report)


def _ranked(lists: Iterable[list[tuple[Any, float]]]) -> Iterator[Sentence]:
    for candidates in lists:
        for rank, (tree, score) in enumerate(candidates, 1):
            notes = [f" rank = {rank}", f" score = {score:.4f}"]
            yield replace(tree, comments=tree.comments + notes)
