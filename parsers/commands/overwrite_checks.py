"""Which commands may write over their input, and when."""

from typing import Any

from parsers.inference import overwrite_checks
from treebanks.errors import Location, TreeshiftError
from treebanks.formats.reading import find_treebank_files
from treebanks.formats.rewriting import check_rewrite
from treebanks.formats.writing import output_format
from treebanks.paths import find_files

_REWRITING_COMMANDS = ("convert", "parse")


def refuse_clashes(command: str, config: Any) -> None:
    """A command that may rewrite its input calls `rewritable_input` instead."""
    if command not in _REWRITING_COMMANDS:
        overwrite_checks.refuse_clashes(config)


def rewritable_input(config: Any, trees: bool) -> list[str]:
    """The files of `input=`. The output may replace one, if all that it holds comes out again.

    Without `trees`, the command gives the sentences new ones.
    """
    files = find_treebank_files(config.input)
    if replaced := overwrite_checks.replaced_input(config, files):
        if config.data.skips:
            raise overwrite_checks.losing(config.output)
        format = output_format(config.output, config.output_format)
        check_rewrite(replaced, config.format, config.encoding, format, trees)
    return files


def raw_input(config: Any) -> list[str]:
    """The files of `input=` for running text, of which a folder gives its `.txt` files."""
    files = find_files(config.input, [".txt"])
    if overwrite_checks.replaced_input(config, files):
        raise TreeshiftError(
            "the output would replace this text",
            "Give output= another name.",
            Location(config.output),
        )
    return files
