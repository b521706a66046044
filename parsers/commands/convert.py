"""Write a treebank in the format of the output's extension."""

from dataclasses import dataclass

from omegaconf import MISSING

from parsers.commands.common import Reading
from treebanks import write


@dataclass
class Config(Reading):
    input: str = MISSING
    output: str = MISSING
    output_format: str | None = None
    """In place of the extension's, such as export3."""


def run(config: Config) -> None:
    write(config.read(config.input), config.output, config.output_format)
