"""Score a file of predicted trees, or a model, against gold trees."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from omegaconf import MISSING

from parsers.commands.common import Parsing, Scoring
from parsers.commands.console import print_table, write_report
from parsers.commands.table_files import table_format, write_tables
from parsers.inference.evaluation import evaluate, reparsed, with_tables
from parsers.inference.reading import Paths, checked_stream
from parsers.inference.settings import Search, refuse_unused
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input, Output
from parsers.runtime.progress import cell
from parsers.runtime.records import VOCABULARIES, input_note
from treebanks import TreeshiftError
from treebanks.metrics import main_score
from treebanks.metrics.breakdown import CONFUSIONS, Table
from treebanks.metrics.confidence import with_confidence_scores
from treebanks.metrics.predicted import filled_columns, only_predicted
from treebanks.paths import display_name

_CONFUSIONS_TO_PRINT = 20
_UNITS = ("tokens", "words", "sentences")


@dataclass
class Config(Scoring, Parsing):
    gold: Input[Paths] = MISSING
    """The gold trees: a file, a folder, a glob or a list of them."""
    pred: Input[Paths] = None
    """The predicted trees to score, in place of a model."""
    report: Output[str | None] = None
    """A JSON file to write the scores to. With details=true, it has the tables too."""
    raw: bool = False
    """Give the model only the text of the gold trees, so that it must find their words."""
    details: bool = False
    """Also print the tables of error analysis: confusions, and scores by label, length and more."""
    output: Output[str | None] = None
    """A file for the tables of details=true: .csv, .md or .tex. - is standard output."""
    output_format: str | None = None
    """The format to write in place of the extension's: csv, markdown or latex."""
    baseline: Input[Paths] = None
    """Another model, a blend, or predictions, to compare with by paired bootstrap."""
    samples: int = 10_000
    """The number of bootstrap samples."""
    search: Search = field(default_factory=Search)
    """How the model searches for a tree."""


def run(config: Config) -> None:
    _check(config)
    format = table_format(config.output, config.output_format)
    in_gold: set[str] = set()
    gold = _noting_columns(config.stream_trees(config.gold, partial=True), in_gold)
    settings = config.scoring()
    settings.update(samples=config.samples, details=config.details)
    notes = {}
    if _is_model(config.baseline):
        rival = replace(config, model=config.baseline, weights=[]).load()
        gold, copy = itertools.tee(gold)
        settings["baseline"] = reparsed(rival, copy, config.search.beam)
        notes = {f"baseline_{key}": value for key, value in input_note(rival).items()}
    elif config.baseline:
        settings["baseline"] = _predictions(config, config.baseline)
    if config.pred is None:
        options = config.search.beam, config.raw, config.confidence
        parser = config.load()
        report, tables = evaluate(parser, gold, *options, **settings)
        columns, given, from_text = set(parser._predicted), parser.gold_tags, config.raw
    else:
        columns, given = set(), []
        predicted = _noting_columns(_predictions(config, config.pred), columns)
        report, tables = with_confidence_scores(gold, predicted, **settings)
        # A file does not say what its parser was given. Other words than gold's were not.
        from_text = any(report.get(f"{unit}_f1", 100) < 100 for unit in _UNITS)
        if config.confidence and "ece" not in report:
            raise TreeshiftError(
                "the predictions have no confidence", "Parse with confidence=true."
            )
    report |= notes
    write_report(with_tables(report, tables), config.report)
    if config.output:
        write_tables(tables, config.output, format)
    if config.output != "-":
        _print(config, only_predicted(report, columns & in_gold, given, from_text), tables)


def _check(config: Config) -> None:
    if (config.pred is None) == (config.model is None):
        raise TreeshiftError("there must be one thing to score", "Give either pred= or model=.")
    require(config.samples >= 1, "samples", config.samples, "1 or more")
    if config.raw and config.model is None:
        raise TreeshiftError("raw=true is for a model", "Leave it out: pred= may have any words.")
    if config.model is None:
        refuse_unused(config, ["weights"], "a blend", "model=[a,b]")
        if not _is_model(config.baseline):
            keys = "lexicon", "search", "precision", "compile", "device"
            refuse_unused(config, keys, "a model", "model=")
    if not config.baseline:
        refuse_unused(config, ["samples"], "a comparison", "baseline=")
    if not config.output:
        refuse_unused(config, ["output_format"], "the tables of details=true", "output=")
    if config.segmenter and not config.raw:
        raise TreeshiftError("a segmenter is only of use on raw text", "Add raw=true.")
    if config.output and not config.details:
        raise TreeshiftError(
            "output= is for the tables of error analysis",
            "Add details=true, or write the scores with report=.",
        )


def _noting_columns(trees: Iterator[Any], filled: set[str]) -> Iterator[Any]:
    for tree in trees:
        filled |= filled_columns([tree])
        yield tree


def _is_model(paths: Paths) -> bool:
    """Whether these name a model, or several to blend, rather than files of trees."""

    def is_one(path: str) -> bool:
        mark = os.path.join(os.path.expanduser(path), VOCABULARIES)
        return path.startswith("hf://") or os.path.isfile(mark)

    return bool(paths) and all(map(is_one, map(str, paths if isinstance(paths, list) else [paths])))


def _predictions(config: Config, paths: Paths) -> Iterator[Any]:
    """Unlike any other input, predictions may have failed parses."""
    return checked_stream(config.read(paths, failed_parses=True), display_name(paths))


def _print(config: Config, report: dict[str, Any], tables: dict[str, Table]) -> None:
    print_table(("", ""), report.items())
    for name, (header, rows) in tables.items():
        if name == CONFUSIONS and len(rows) > _CONFUSIONS_TO_PRINT:
            name += f", the commonest {_CONFUSIONS_TO_PRINT} of {len(rows):,}"
            rows = rows[:_CONFUSIONS_TO_PRINT]
        print_table(header, rows, name.capitalize())
    if config.baseline:
        print(f"\n{_significance(config, report)}")


def _significance(config: Config, report: dict[str, Any]) -> str:
    key = main_score(report)
    ours, theirs = _described(config.model or config.pred), _described(config.baseline)
    blends = sum(map(_is_blend, (config.model, config.baseline)))
    note = (
        f"\nThis compares {'two blends' if blends == 2 else 'a blend'}, in which the models vote. "
        "It does not compare seeds: for their mean and spread, use `treeshift collect`."
    )
    baseline_score = max(report[key] - report["difference"], 0.0)
    return (
        f"{key.upper()} is {report[key]:.2f} for {ours}, and {baseline_score:.2f} for the baseline"
        f"{',' * _is_blend(config.baseline)} {theirs}.\n"
        f"The difference is {report['difference']:+.2f}, with a 95% interval from "
        f"{report['difference_low']:+.2f} to {report['difference_high']:+.2f} "
        f"(paired bootstrap, {config.samples:,} samples, p = {cell(report['p_value'])})."
        f"{note if blends else ''}"
    )


def _is_blend(paths: Paths) -> bool:
    return isinstance(paths, list) and len(paths) > 1 and _is_model(paths)


def _described(paths: Paths) -> str:
    return f"the blend of {display_name(paths)}" if _is_blend(paths) else display_name(paths)
