"""Score a file of predicted trees, or a model, against gold trees."""

import time
from dataclasses import dataclass, field
from typing import Any

from omegaconf import MISSING

from parsers.commands.common import Running, Search, input_note
from parsers.console import show_report
from treebanks.errors import TreeshiftError
from treebanks.metrics import score


@dataclass
class Config(Running):
    gold: str = MISSING
    pred: str | None = None
    model: Any = None
    report: str | None = None
    metric: str = "auto"
    punctuation: bool = True
    search: Search = field(default_factory=Search)


def run(config: Config) -> None:
    if (config.pred is None) == (config.model is None):
        raise TreeshiftError("there must be one thing to score", "Give either pred= or model=.")
    gold = config.read_trees(config.gold)
    extra: dict[str, Any] = {}
    if config.pred is not None:
        predicted = config.read_trees(config.pred)
    else:
        parser = config.load(config.model)
        started = time.perf_counter()
        predicted = parser.parse([tree.bare(parser.gold_tags) for tree in gold], config.search.beam)
        speed = sum(map(len, gold)) / (time.perf_counter() - started)
        extra = {"words_per_second": speed} | input_note(parser)
    show_report(score(gold, predicted, config.metric, config.punctuation) | extra, config.report)
