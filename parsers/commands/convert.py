"""Write a treebank in the format of the output's extension."""

import logging
from dataclasses import dataclass

from omegaconf import MISSING

from parsers.inference.input_files import check_in_place, input_files, replaced_file
from parsers.inference.reading import Paths, Reading
from parsers.runtime.path_keys import Output, RewritableInput
from treebanks import write
from treebanks.formats.passed_over import passed_over
from treebanks.formats.reading import TREEBANK_EXTENSIONS
from treebanks.formats.writing import output_format

log = logging.getLogger(__name__)


@dataclass
class Config(Reading):
    input: RewritableInput[Paths] = MISSING
    """The treebank to read: a file, a folder, a glob or a list of them."""
    output: Output[str] = MISSING
    """The file to write, whose extension chooses the format. - is standard output."""
    output_format: str | None = None
    """The format to write in place of the extension's, such as export3."""


def run(config: Config) -> None:
    format = output_format(config.output, config.output_format)
    files = input_files(config.input, TREEBANK_EXTENSIONS, config.output)
    if file := replaced_file(files, config.output):
        check_in_place(config, file, format)
    with passed_over() as unread:
        write(config.read(files, name=config.input), config.output, format)
    if unread:
        log.warning(f"The output lacks the input's {', '.join(unread)}.")
