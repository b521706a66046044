"""Write a table of what a parser does at each word, to be joined with reading times.

With model=, it has each word's surprisal if the model is generative, the entropy of the beam, the
number of actions, the depth of the stack, and whether the best analysis was revised. With system=,
it has the actions and depths of the oracle's derivations of gold trees.

format=lines takes one sentence on each line, and format=raw takes running text. The table then has
a row for each word between spaces, however the model cuts it. Any other input is tokenized already.
"""

import csv
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, islice
from pathlib import PurePath
from typing import Any

from omegaconf import MISSING

from parsers.commands.common import Deriving, claim_process
from parsers.inference.input_files import input_files
from parsers.inference.reading import Paths
from parsers.inference.settings import Running, Search, refuse_unused
from parsers.model.transform_settings import TransformSettings
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input, Output
from treebanks.errors import TreeshiftError
from treebanks.files import open_output
from treebanks.formats.catalogue import LINES, RAW
from treebanks.formats.raw import tokens_of, written
from treebanks.paths import TEXT_EXTENSIONS, short_names
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
_SENTENCES_AT_ONCE = 500


@dataclass
class Config(Deriving, Running):
    input: Input[Paths] = MISSING
    """The text or the trees to read: a file, a folder, a glob, or - for standard input."""
    model: Input[str | None] = None
    """The folder of a model that parses word by word."""
    system: dict[str, Any] = field(default_factory=dict)
    """The transition system under which to count the actions of gold trees, with no model."""
    transforms: TransformSettings = field(default_factory=TransformSettings)
    """How the trees are changed before that system sees them."""
    output: Output[str | None] = None
    """The CSV file to write, with tabs if it ends in .tsv. The default is standard output."""
    search: Search = field(default_factory=Search)
    """How the model searches."""
    segmenter: Input[str | None] = None
    """Another model, whose segmenter is to cut the words of the text."""
    treebank: str | None = None
    """For a model of several treebanks: the one whose labels and tokens to use."""


def run(config: Config) -> None:
    from parsers.incremental.table import COLUMNS, rows

    if bool(config.model) == bool(config.system):
        raise TreeshiftError("there must be one parser", "Give either model= or system=.")
    suffixes = PurePath(config.output or "").suffixes
    if {".jsonl", ".json", ".parquet", ".xlsx"} & set(suffixes[-2:]):
        raise TreeshiftError("the table is written as text", "Give output= a .csv or .tsv file.")
    claim_process(config.threads)
    sentences = _by_model(config) if config.model else _by_oracle(config)
    with open_output(config.output or "-") as stream:
        writer = csv.writer(
            stream, delimiter="\t" if ".tsv" in suffixes else ",", lineterminator="\n"
        )
        for number, sentence in zip(count(1), sentences):
            writer.writerows([COLUMNS] * (number == 1) + list(rows(number, *sentence)))


def _by_oracle(config: Config) -> Iterator[tuple[Any, ...]]:
    """The words of each sentence, how many tokens each has, and the tokens' analyses."""
    from oracles.obstacles import obstacle
    from parsers.incremental.gold import gold_analyses
    from parsers.search.word_beam import Analysis

    refuse_unused(config, ["search", "segmenter", "treebank", "device"], "a model", "model=")
    backwards = config.transforms.right_to_left
    require(not backwards, "transforms.right_to_left", backwards, "false, to read word by word")
    trees = config.read_trees(config.input)
    oracle, prepared = config.make_oracle(trees)
    found = gold_analyses(oracle, prepared.trees)
    if None in found:
        first = found.index(None)
        cause, remedy = obstacle(oracle.system, prepared.trees[first])
        log.warning(
            f"The rows of {found.count(None):,} of {len(trees):,} trees have no counts, such as "
            f"{trees[first].name}: {cause}. {remedy}"
        )
    for tree, analyses in zip(trees, found, strict=True):
        yield tree.words, [1] * len(tree), analyses or [Analysis()] * (len(tree) + 1)


def _by_model(config: Config) -> Iterator[tuple[Any, ...]]:
    """As `_by_oracle`."""
    from parsers.incremental.pipeline import word_by_word
    from parsers.incremental.table import as_running_text, cut_into_tokens
    from parsers.inference.base_parser import segmenter_of
    from parsers.parser import Parser

    refuse_unused(config, ["oracle", "transforms"], "gold trees", "system=")
    if not (is_text := config.format in (RAW, LINES)):
        refuse_unused(config, ["segmenter"], "text", "format=lines")
    options: Any = {"segmenter": config.segmenter, "treebank": config.treebank}
    parser = Parser.load(str(config.model), config.device, compile=False, **options)
    pipeline, model = word_by_word(parser._pipeline), parser._model
    width = model.config.beam if config.search.beam is None else config.search.beam
    require(width >= 1, "search.beam", width, "1 or more")
    if not model.predictor:
        log.info("The model does not predict words, so the columns of surprisal stay empty.")
    sentences = filter(None, _sentences(config, parser))
    if not (chunk := list(islice(sentences, _SENTENCES_AT_ONCE))):
        raise TreeshiftError("there are no sentences in the input", "Check the path.")
    while chunk:
        tokens = [[[word] for word in each.words] for each in chunk]
        inputs = [Sentence(each.words) for each in chunk]
        if is_text:
            tokens = cut_into_tokens(segmenter_of(parser), model.encoder, chunk)
            inputs = list(map(as_running_text, tokens))
        for each, own, analyses in zip(
            chunk, tokens, pipeline.analyses(inputs, width), strict=True
        ):
            yield each.words, list(map(len, own)), analyses
        chunk = list(islice(sentences, _SENTENCES_AT_ONCE))


def _sentences(config: Config, parser: Any) -> Iterator[Sentence]:
    """The sentences of the input, with the user's own words."""
    from parsers.inference.base_parser import segmenter_of
    from parsers.inference.running_text import find_in_files

    if config.format != RAW:
        format = "txt" if config.format == LINES else config.format
        yield from replace(config, format=format).read(config.input)
        return
    files = input_files(config.input, TEXT_EXTENSIONS, config.output)
    names = short_names(files, config.input)
    for unread in find_in_files(segmenter_of(parser), files, names, config.encoding, "space"):
        yield Sentence(written(tokens_of(unread())).split())
