"""Parse sentences with a trained model, or a blend of several. Only the predicted columns change.

Under torchrun, the processes share out the input's files, and the first one writes the output.
"""

import logging
import os
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from omegaconf import MISSING

from parsers.commands.common import Running, Search, input_note
from parsers.console import write_report
from treebanks import Sentence, TreeshiftError, write
from treebanks.formats import find_treebank_files

log = logging.getLogger(__name__)


@dataclass
class KBestSearch(Search):
    k_best: int | None = None
    """Write up to this many distinct trees for each sentence, with their rank and score."""


@dataclass
class Config(Running):
    model: Any = MISSING
    """A folder, or a list of them to blend."""
    weights: list[float] = field(default_factory=list)
    """Of each model's votes. They default to 1."""
    input: str = MISSING
    output: str | None = None
    output_format: str | None = None
    report: str | None = None
    search: KBestSearch = field(default_factory=KBestSearch)


def run(config: Config) -> None:
    files = find_treebank_files(config.input)
    if config.search.k_best is not None and not isinstance(config.model, str):
        raise TreeshiftError("a blend gives one tree for each sentence", "Leave out search.k_best.")
    processes = None
    if int(os.environ.get("WORLD_SIZE", 1)) > 1:
        from parsers.training.processes import start_accelerator

        processes = start_accelerator(config.device, "fp32")
        config.device = str(processes.device)
    parser = config.load(config.model, config.weights)

    def parse(path: str) -> Iterator[list[Sentence]]:
        sentences = config.read(path, trees=False)
        if config.search.k_best is None:
            return ([tree] for tree in parser.stream(sentences, config.search.beam))
        return map(_ranked, parser.k_best(sentences, config.search.k_best, config.search.beam))

    report: dict[str, Any] = {"sentences": 0, "words": 0}

    def counted(results: Iterable[list[Sentence]]) -> Iterator[Sentence]:
        for trees in results:
            report["sentences"] += 1
            report["words"] += len(trees[0])
            yield from trees

    started = time.perf_counter()
    if processes is None:
        results = parse(config.input)
    else:
        from parsers.training.processes import in_turns

        results = in_turns(processes, files, parse)
        if not processes.is_main_process:
            list(results)
            return
    write(counted(results), config.output, config.output_format)
    speed = report["words"] / (time.perf_counter() - started)
    log.info(f"Parsed {report['sentences']:,} sentences at {speed:,.0f} words/s.")
    write_report(report | {"words_per_second": speed} | input_note(parser), config.report)


def _ranked(candidates: list[tuple[Any, float]]) -> list[Sentence]:
    return [
        replace(tree, comments=[*tree.comments, f" rank = {rank}", f" score = {score:.4f}"])
        for rank, (tree, score) in enumerate(candidates, 1)
    ]
