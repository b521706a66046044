"""Score a file of predicted trees, or a model, against gold trees."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from omegaconf import MISSING

from parsers.commands.common import Parsing
from parsers.commands.console import print_table, show_report
from parsers.inference.evaluation import evaluate
from parsers.inference.reading import Paths, Skips, checked_stream
from parsers.inference.settings import Search
from parsers.runtime.options import require
from treebanks import TreeshiftError, read
from treebanks.metrics.confidence import with_confidence_scores
from treebanks.paths import display_name


@dataclass
class Config(Parsing):
    gold: Paths = MISSING
    pred: Paths = None
    report: str | None = None
    raw: bool = False
    """Give the model only the text of the gold trees, so that it must find their words."""
    metric: str = "auto"
    punctuation: bool = True
    prm: str | None = None
    """A parameter file of EVALB or disco-dop."""
    details: bool = False
    """Also print tables by label, by sentence length and by type of empty element."""
    baseline: Paths = None
    """Other predictions, to test the difference from by paired bootstrap."""
    samples: int = 10_000
    search: Search = field(default_factory=Search)


def run(config: Config) -> None:
    if (config.pred is None) == (config.model is None):
        raise TreeshiftError("there must be one thing to score", "Give either pred= or model=.")
    require(config.samples >= 1, "samples", config.samples, "1 or more")
    if config.raw and config.model is None:
        raise TreeshiftError("raw=true is for a model", "Leave it out: pred= may have any words.")
    if config.segmenter and not config.raw:
        raise TreeshiftError("a segmenter is only of use on raw text", "Add raw=true.")
    gold = config.stream_trees(config.gold, partial=True)
    settings = {key: getattr(config, key) for key in ("metric", "punctuation", "prm", "samples")}
    settings["details"] = config.details
    settings["baseline"] = _predictions(config, config.baseline) if config.baseline else None
    if config.pred is None:
        options = config.search.beam, config.raw, config.confidence
        report, tables = evaluate(config.load(), gold, *options, **settings)
    else:
        predicted = _predictions(config, config.pred)
        report, tables = with_confidence_scores(gold, predicted, **settings)
        if config.confidence and "ece" not in report:
            raise TreeshiftError(
                "the predictions have no confidence", "Parse with confidence=true."
            )
    show_report(report, config.report)
    for name, (header, rows) in tables.items():
        print_table(header, rows, name.capitalize())


def _predictions(config: Config, paths: Paths) -> Iterator[Any]:
    """Unlike any other input, they may have failed parses."""
    skips = Skips(display_name(paths))
    on_error = skips.add if config.data.skips else None
    trees = read(paths, config.format, config.encoding, on_error=on_error, failed_parses=True)
    yield from checked_stream(trees, skips.path)
    skips.sum_up()
