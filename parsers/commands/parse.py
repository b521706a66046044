"""Parse sentences with a trained model, or a blend of several.

The input's DEPS, PHEAD and confidence go with its old tree. All else that is not predicted stays.
With processes=N, or under torchrun, the processes take turns at batches of sentences, and the first
one writes the output. format=raw takes running text, and finds its sentences and words.
format=lines takes one sentence on each line, and finds its words.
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
from parsers.inference.input_files import check_in_place, input_files, replaced_file
from parsers.inference.reading import Paths, Skips
from parsers.inference.searching import searching
from parsers.inference.settings import Search
from parsers.inference.shards import Totals, batches, check_shareable, parse_shard
from parsers.inference.workers import forked_map
from parsers.runtime.options import require, require_one_of
from parsers.runtime.path_keys import Input, Output, RewritableInput
from parsers.runtime.records import input_note
from treebanks import TreeshiftError
from treebanks.files import is_stream
from treebanks.formats.catalogue import LINES, RAW
from treebanks.formats.raw import LINE_BREAKS
from treebanks.formats.reading import TREEBANK_EXTENSIONS, find_sentences
from treebanks.formats.writing import output_format, write_passages
from treebanks.paths import TEXT_EXTENSIONS, display_name, short_names

log = logging.getLogger(__name__)
SENTENCES_IN_A_SHARD = 4_000


@dataclass
class KBestSearch(Search):
    k_best: int | None = None
    """Write up to this many distinct trees for each sentence, with their rank and score."""


@dataclass
class Config(Parsing):
    model: Input[Any] = MISSING
    """A model's folder, or a list of folders to blend."""
    input: RewritableInput[Paths] = MISSING
    """A file, a folder, a glob or a list of them, or - for standard input."""
    output: Output[str | None] = None
    """The file to write. By default, the trees go to standard output."""
    output_format: str | None = None
    """The format to write, in place of the one that the output's extension stands for."""
    report: Output[str | None] = None
    """A JSON file for the counts of sentences and words, and the speed."""
    line_breaks: str | None = None
    """In raw text, a line break is a `space` (the default), a sentence `end`, or the `only` end."""
    expand_multiwords: bool = False
    """Split the multiword tokens of tokenized input into words, such as French du into de le."""
    search: KBestSearch = field(default_factory=KBestSearch)
    """How trees are searched for."""
    processes: int = 1
    """CPU processes of one thread each. They scale far better than `threads`."""
    keep: list[str] = field(default_factory=list)
    """What to keep of the input: any of heads, deprels, upos, xpos, feats, lemmas, brackets."""
    blank_deps: bool = False
    """Drop the input's DEPS and empty nodes even where keep= holds the whole tree."""

    @property
    def is_text(self) -> bool:
        """Whether the input is running text, whose words the model must find."""
        return self.format in (RAW, LINES)


def run(config: Config) -> None:
    ranks = int(os.environ.get("WORLD_SIZE", 1))
    _check(config, ranks)
    format = output_format(config.output, config.output_format)
    extensions = TEXT_EXTENSIONS if config.is_text else TREEBANK_EXTENSIONS
    files = input_files(config.input, extensions, config.output)
    if ranks * config.processes > 1:
        check_shareable(files)
    if ranks == 1:
        if config.processes > 1:
            config.device, config.threads = "cpu", 1
        _parse(config, files, format, partial(forked_map, config.processes))
        return
    from parsers.training.loop.distributed import accelerating, ordered_map

    with accelerating(config.device, "fp32") as accelerator:
        config.device = str(accelerator.device)
        _parse(
            config, files, format, partial(ordered_map, accelerator), accelerator.is_main_process
        )
        # A process that exits while its last exchange is being freed can abort the whole job.
        accelerator.wait_for_everyone()


def _parse(
    config: Config, files: list[str], format: str | None, shared_map: Any, writes: bool = True
) -> None:
    """`shared_map` is a `map` that shares its items among the processes."""
    parser = config.load()
    if file := replaced_file(files, config.output):
        check_in_place(config, file, format, _replaced_by(parser, config))
    search = config.search
    parse = searching(parser, search.beam, search.k_best, config.keep, config.confidence)
    if config.expand_multiwords:
        parse = partial(_with_multiwords, parser, parse)
    if config.blank_deps:
        parse = partial(_without_graphs, parse)
    found = _batches(config, files, parser)
    total, skips, started = Totals(), Skips(display_name(config.input)), time.perf_counter()
    shards = shared_map(partial(parse_shard, parse, format, config.data.skips), found)
    if not writes:
        for _ in shards:  # This does the work, and sends each shard to the other processes.
            pass
        return
    write_passages(total.gather(shards, skips.add), config.output, format)
    skips.sum_up()
    speed = total.words / (time.perf_counter() - started)
    noun = "sentence" if total.sentences == 1 else "sentences"
    log.info(f"Parsed {total.sentences:,} {noun} at {speed:,.0f} words/s.")
    report = {"sentences": total.sentences, "words": total.words, "words_per_second": speed}
    write_report(report | input_note(parser), config.report)


def _replaced_by(parser: Any, config: Config) -> Any:
    from parsers.constraints.keep import COLUMNS
    from parsers.constraints.replaced import replaced_annotation

    # A token that is split into words loses its annotation, whatever is kept.
    predicted, keep = (
        (COLUMNS, []) if config.expand_multiwords else (parser._predicted, config.keep)
    )
    return partial(
        replaced_annotation, predicted=predicted, keep=keep, keeps_graph=not config.blank_deps
    )


def _with_multiwords(parser: Any, parse: Any, sentences: Any) -> Any:
    return parse(parser.expand_multiwords(sentences))


def _without_graphs(parse: Any, sentences: Any) -> Any:
    return parse(sentence.without_graph() for sentence in sentences)


def _batches(config: Config, files: list[str], parser: Any) -> Any:
    in_batches = partial(batches, size=SENTENCES_IN_A_SHARD, is_pipe=any(map(is_stream, files)))
    if not config.is_text:
        from parsers.constraints.keep import STRUCTURE

        trees = not set(config.keep).isdisjoint(STRUCTURE)
        return in_batches(partial(find_sentences, files, config.format, config.encoding, trees))
    from parsers.inference.base_parser import segmenter_of
    from parsers.inference.running_text import find_in_files
    from parsers.inference.shared_text import shared_batches

    line_breaks = config.line_breaks or ("only" if config.format == LINES else "space")
    names = short_names(files, config.input)
    text = segmenter_of(parser), files, names, config.encoding, line_breaks
    if config.processes > 1:
        return shared_batches(config.processes, SENTENCES_IN_A_SHARD, *text)
    return in_batches(partial(find_in_files, *text))


def _check(config: Config, ranks: int) -> None:
    require(config.processes >= 1, "processes", config.processes, "1 or more")
    if config.segmenter and not (config.is_text or config.expand_multiwords):
        raise TreeshiftError("a segmenter is only of use on raw text", "Add format=raw.")
    if config.line_breaks is not None:
        require_one_of("line_breaks", config.line_breaks, LINE_BREAKS)
        if not config.is_text:
            raise TreeshiftError("line_breaks= is only of use on raw text", "Add format=raw.")
        if config.format == LINES and config.line_breaks != "only":
            raise TreeshiftError("format=lines means line_breaks=only", "Use format=raw.")
    if config.expand_multiwords and config.is_text:
        raise TreeshiftError(
            "the multiword tokens of raw text are always expanded", "Leave out expand_multiwords."
        )
    if config.keep and config.is_text:
        raise TreeshiftError("raw text has nothing to keep", "Leave out keep=.")
    if config.search.k_best is not None and not isinstance(config.model, str):
        raise TreeshiftError("a blend gives one tree for each sentence", "Leave out search.k_best.")
    if config.search.k_best is not None and config.confidence:
        raise TreeshiftError("only the best tree has a confidence", "Leave out search.k_best.")
    if config.processes > 1 and (ranks > 1 or config.device not in ("auto", "cpu")):
        raise TreeshiftError("processes= is for the CPU", "For GPUs, use torchrun without it.")
