"""Train a parser. With no data, it trains on a small generated sample."""

from collections.abc import Sequence

from parsers.commands import sweep
from parsers.commands.common import claim_process
from parsers.commands.console import show_report
from parsers.runtime.devices import forget_old_kernels
from parsers.training.config import TrainConfig, configure
from parsers.training.reporting import run_and_report

Config = TrainConfig


def start(overrides: Sequence[str], multirun: bool) -> None:
    if multirun or sweep.is_asked_for(overrides):
        sweep.sweep(run, overrides)
    else:
        run(configure(overrides), overrides)


def run(config: TrainConfig, overrides: Sequence[str]) -> float:
    """Returns the best dev score."""
    claim_process(config.threads)
    forget_old_kernels()
    outcome = run_and_report(config, overrides)
    if outcome.is_main_process:
        show_report(outcome.report, None)
    return outcome.dev_score
