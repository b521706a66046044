"""Write a treebank in the format of the output's extension."""

from dataclasses import dataclass

from omegaconf import MISSING

from parsers.commands.overwrite_checks import rewritable_input
from parsers.inference.reading import Paths, Reading
from parsers.runtime.path_keys import Output, RewritableInput
from treebanks import write


@dataclass
class Config(Reading):
    input: RewritableInput[Paths] = MISSING
    """The treebank to read: a file, a folder, a glob or a list of them."""
    output: Output[str] = MISSING
    """The file to write, whose extension chooses the format. - is standard output."""
    output_format: str | None = None
    """The format to write in place of the extension's, such as export3."""


def run(config: Config) -> None:
    rewritable_input(config, trees=True)
    write(config.read(config.input), config.output, config.output_format)
