"""The formats: their extensions, their readers and writers, and what each has room for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from treebanks.errors import Location, TreeshiftError
from treebanks.formats import (
    brackets,
    columns,
    conll,
    export,
    historical,
    jsonl,
    ontonotes,
    text,
    tigerxml,
    xml,
)
from treebanks.formats.fitting import EVERYTHING, Part
from treebanks.sentence import Sentence


@dataclass(frozen=True)
class Format:
    extensions: tuple[str, ...]
    split: Callable[[Iterable[str]], Iterator[tuple[int, Any]]]
    """Cuts a file into sentences, so that one bad sentence does not spoil the next."""
    parse: Callable[[Any, Location, bool], Sentence]
    format: Callable[[Any, int], str] | None
    """Gives the text for a sentence and its place in the file. `None` if it is only read."""
    keeps: Part
    header: str = ""
    footer: str = ""
    numbered: bool = False
    """Whether `format` writes the place."""
    declaration: Callable[[Sentence], str] | None = None
    """A header that depends on the sentences, and must be the same for all of a file."""


def _unnumbered(format: Callable[[Any], str]) -> Callable[[Any, int], str]:
    return lambda sentence, _: format(sentence)


_COMMENTS = Part.COMMENTS | Part.IDS | Part.RANKS_SCORES_AND_CONFIDENCE
_TAGS = Part.TAGS | Part.UPOS | Part.XPOS
_CONLL = Part.DEPENDENCIES | _TAGS | Part.LEMMAS | Part.MORPHOLOGY | Part.DEPS | Part.MISC
_CONLLU = _CONLL | _COMMENTS | Part.MULTIWORD_TOKENS_AND_EMPTY_NODES
_PHRASES = Part.PHRASES | Part.TAGS | Part.RANKS_SCORES_AND_CONFIDENCE
_CROSSING = _PHRASES | Part.CROSSING_BRANCHES | Part.FUNCTIONS_OF_WORDS
_MORPHOLOGY = Part.MORPHOLOGY | Part.MORPHOLOGY_OF_PHRASES
_GRAPH = _CROSSING | Part.SECONDARY_EDGES | _MORPHOLOGY | _COMMENTS

FORMATS = {
    "conllu": Format(
        (".conllu",),
        conll.split,
        conll.parse,
        _unnumbered(conll.format_conllu),
        _CONLLU,
    ),
    "conllup": Format(
        (".conllup", ".cupt"),
        columns.split_plus,
        columns.parse_plus,
        _unnumbered(columns.format_plus),
        _CONLLU | Part.EXTRA_COLUMNS | Part.PHEAD_AND_PDEPREL,
        declaration=columns.plus_header,
    ),
    "conll": Format(
        (".conll", ".conllx"),
        conll.split,
        columns.parse_conllx,
        _unnumbered(conll.format_conllx),
        _CONLL | Part.PHEAD_AND_PDEPREL,
    ),
    "conllu_roles": Format((), conll.split, columns.parse_roles, None, _CONLLU),
    "conll09": Format((".conll09", ".conll2009"), conll.split, columns.parse_2009, None, _CONLL),
    "malt": Format(
        (".malt", ".tab"), partial(conll.split, hash_words=True), columns.parse_malt, None, _CONLL
    ),
    "ontonotes": Format(
        (".gold_conll", ".v4_gold_conll"), ontonotes.split, ontonotes.parse, None, _PHRASES
    ),
    "mrg": Format(
        (".mrg", ".ptb", ".penn", ".tree", ".trees", ".fid", ".bracket"),
        brackets.split_penn,
        brackets.parse_penn,
        _unnumbered(brackets.format_penn),
        _PHRASES | Part.EMPTY_ELEMENTS | Part.GAPPING_INDICES,
    ),
    "idn": Format((), brackets.split, brackets.parse_idn, None, _PHRASES),
    "psd": Format((".psd",), historical.split, historical.parse, None, _PHRASES),
    "icepahc": Format((), historical.split, partial(historical.parse, lemmas=True), None, _PHRASES),
    "discbracket": Format(
        (".discbracket", ".dbr"),
        brackets.split_discbracket,
        brackets.parse_discbracket,
        _unnumbered(brackets.format_discbracket),
        _CROSSING,
    ),
    "export": Format(
        (".export", ".negra"),
        export.split,
        export.parse,
        export.format_export,
        _GRAPH | Part.LEMMAS,
        header="#FORMAT 4\n",
        numbered=True,
    ),
    "export3": Format(
        (),
        export.split,
        export.parse,
        partial(export.format_export, version=3),
        _GRAPH,
        header="#FORMAT 3\n",
        numbered=True,
    ),
    "xml": Format(
        (".xml",),
        xml.split,
        xml.parse,
        tigerxml.format_xml,
        _GRAPH | Part.LEMMAS,
        tigerxml.HEADER,
        tigerxml.FOOTER,
        numbered=True,
    ),
    "jsonl": Format(
        (".jsonl",), jsonl.split, jsonl.parse, _unnumbered(jsonl.format_line), EVERYTHING
    ),
    "txt": Format((".txt",), text.split, text.parse, _unnumbered(text.format_text), Part(0)),
}
RAW, LINES = "raw", "lines"
"""Running text, and text with a sentence on each line. Only a model can find their words."""
BY_EXTENSION = {suffix: name for name, each in FORMATS.items() for suffix in each.extensions}
CSV, PARQUET = "csv", "parquet"
_NOT_IN_CSV = Part.COMMENTS | Part.MULTIWORD_TOKENS_AND_EMPTY_NODES | Part.EXTRA_COLUMNS
TABLES = {CSV: ~(_NOT_IN_CSV | Part.PHEAD_AND_PDEPREL), PARQUET: EVERYTHING}
"""What each kind of table keeps. A table's extension is its name."""


def named(name: str) -> Format:
    """The format with this name. It must be one that is read as text, so not a table."""
    if name == CSV:
        raise TreeshiftError("CSV can only be written", "To read a table back, write .parquet.")
    if name == PARQUET:
        raise TreeshiftError("Parquet is not text", "Use a file whose name ends in .parquet.")
    if name in (RAW, LINES):
        raise TreeshiftError(
            "raw text is only for the input of `treeshift parse`",
            "Parse it first. To score a model on the text of gold trees, give raw=true. "
            f"To train on it, give it as data.unlabelled=, with distillation.format={name}.",
        )
    if name not in FORMATS:
        names = ", ".join([*FORMATS, *TABLES])
        raise TreeshiftError(f"there is no format {name!r}", f"Choose from {names}.")
    return FORMATS[name]


def formatter(name: str) -> Callable[[Any, int], str]:
    if (format := named(name).format) is None:
        written = ", ".join([*(each for each in FORMATS if FORMATS[each].format), *TABLES])
        raise TreeshiftError(f"the format {name} can only be read", f"Write one of {written}.")
    return format
