"""Run the conformance checks on a system with its oracles and constraint, or on a scorer.

The first check that fails names the part at fault, and shows the shortest derivation that was
found to fail. With both system= and scorer=, the scorer is checked with that system.
"""

from dataclasses import dataclass, field
from typing import Any

from parsers.checking.corpora import Subject
from parsers.checking.failures import CheckFailure
from parsers.checking.suite import run_checks
from parsers.checking.system_checks import check_word_by_word
from parsers.commands.console import print_steps
from parsers.inference.settings import refuse_unused
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input
from treebanks.errors import TreeshiftError


@dataclass
class Config:
    system: dict[str, Any] = field(default_factory=dict)
    """The name of the transition system to check."""
    scorer: dict[str, Any] = field(default_factory=dict)
    """The name of the scorer to check."""
    plugins: list[str] = field(default_factory=list)
    """Modules to import first, which register the parts to check."""
    config_dir: Input[str | None] = None
    """A folder of your own configs, laid out like conf/."""
    seed: int = 0
    """The seed of the random sentences, trees and moves."""
    incremental: bool = False
    """Fail if the system cannot parse word by word. Otherwise that is only reported."""
    longest: int = 12
    """The most words in a random sentence."""


def run(config: Config) -> None:
    if not (config.system or config.scorer):
        raise TreeshiftError("there is nothing to check", "Give system=NAME or scorer=NAME.")
    if not config.system:
        refuse_unused(config, ["incremental"], "a system", "system=NAME")
    require(5 <= config.longest <= 50, "longest", config.longest, "a number from 5 to 50")
    try:
        for finding in run_checks(config.system, config.scorer, config.seed, config.longest):
            print(f"ok  {finding}", flush=True)
        if config.system:
            _check_word_by_word(config)
    except CheckFailure as failure:
        if failure.derivation:
            print_steps(failure.derivation, "The shortest derivation that fails")
        raise


def _check_word_by_word(config: Config) -> None:
    try:
        for finding in check_word_by_word(Subject(config.system, config.seed, config.longest)):
            print(f"ok  {finding}", flush=True)
    except TreeshiftError as error:
        if config.incremental:
            raise
        print(f"no  {'Word by word, ' * isinstance(error, CheckFailure)}{error.cause}.")
