"""Parse sentences with a trained model, or a blend of several. Only the predicted columns change.

With processes=N, or under torchrun, the processes take turns at batches of sentences, and the first
one writes the output. format=raw takes running text, and finds its sentences and words.
"""

import logging
import os
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from omegaconf import MISSING

from parsers.commands.common import Parsing
from parsers.commands.console import write_report
from parsers.commands.overwrite_checks import raw_input, rewritable_input
from parsers.inference.reading import Paths, Skips
from parsers.inference.settings import Search
from parsers.inference.shards import Job, Totals, check_shareable, searching
from parsers.inference.workers import map_in_workers
from parsers.runtime.options import require
from parsers.runtime.records import input_note
from treebanks import TreeshiftError
from treebanks.formats.catalogue import RAW
from treebanks.formats.reading import find_sentences
from treebanks.formats.writing import output_format, write_passages
from treebanks.paths import display_name

log = logging.getLogger(__name__)
SENTENCES_IN_A_TURN = 4_000


@dataclass
class KBestSearch(Search):
    k_best: int | None = None
    """Write up to this many distinct trees for each sentence, with their rank and score."""


@dataclass
class Config(Parsing):
    model: Any = MISSING
    input: Paths = MISSING
    output: str | None = None
    output_format: str | None = None
    report: str | None = None
    search: KBestSearch = field(default_factory=KBestSearch)
    processes: int = 1
    """CPU processes of one thread each. They scale far better than `threads`."""
    keep: list[str] = field(default_factory=list)
    """Of heads, deprels, upos, xpos, feats, lemmas and brackets: what the input has stays."""


def run(config: Config) -> None:
    ranks = int(os.environ.get("WORLD_SIZE", 1))
    _check(config, ranks)
    format = output_format(config.output, config.output_format)
    files = raw_input(config) if config.format == RAW else rewritable_input(config, trees=False)
    if ranks * config.processes > 1:
        check_shareable(files)
    if ranks == 1:
        if config.processes > 1:
            config.device, config.threads = "cpu", 1
        _parse(config, files, format, partial(map_in_workers, config.processes))
        return
    from parsers.training.processes import accelerating, gather_shards

    with accelerating(config.device, "fp32") as accelerator:
        config.device = str(accelerator.device)
        _parse(
            config, files, format, partial(gather_shards, accelerator), accelerator.is_main_process
        )


def _parse(
    config: Config, files: list[str], format: str | None, share: Any, writes: bool = True
) -> None:
    """`share` divides a job's turns among the processes."""
    parser = config.load()
    job = Job(
        searching(parser, config.search.beam, config.search.k_best, config.keep, config.confidence),
        _finder(config, files, parser),
        format,
        config.data.skips,
        SENTENCES_IN_A_TURN,
    )
    total, skips, started = Totals(), Skips(display_name(config.input)), time.perf_counter()
    turns = share(job.turns)
    if not writes:
        for _ in turns:  # This does the work, and sends each turn to the first process.
            pass
        return
    write_passages(total.gather(turns, skips.add), config.output, format)
    skips.sum_up()
    speed = total.words / (time.perf_counter() - started)
    noun = "sentence" if total.sentences == 1 else "sentences"
    log.info(f"Parsed {total.sentences:,} {noun} at {speed:,.0f} words/s.")
    report = {"sentences": total.sentences, "words": total.words, "words_per_second": speed}
    write_report(report | input_note(parser), config.report)


def _finder(config: Config, files: list[str], parser: Any) -> Any:
    if config.format != RAW:
        from parsers.constraints.keep import STRUCTURE

        trees = not set(config.keep).isdisjoint(STRUCTURE)
        return partial(find_sentences, files, config.format, config.encoding, trees)
    from parsers.inference.running_text import find_in_files, segmenter_of

    return partial(find_in_files, segmenter_of(parser), files, config.encoding)


def _check(config: Config, ranks: int) -> None:
    require(config.processes >= 1, "processes", config.processes, "1 or more")
    if config.segmenter and config.format != RAW:
        raise TreeshiftError("a segmenter is only of use on raw text", "Add format=raw.")
    if config.keep and config.format == RAW:
        raise TreeshiftError("raw text has nothing to keep", "Leave out keep=.")
    if config.search.k_best is not None and not isinstance(config.model, str):
        raise TreeshiftError("a blend gives one tree for each sentence", "Leave out search.k_best.")
    if config.search.k_best is not None and config.confidence:
        raise TreeshiftError("only the best tree has a confidence", "Leave out search.k_best.")
    if config.processes > 1 and (ranks > 1 or config.device not in ("auto", "cpu")):
        raise TreeshiftError("processes= is for the CPU", "For GPUs, use torchrun without it.")
