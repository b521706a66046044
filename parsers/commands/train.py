"""Train a parser. With no data, it trains on a small generated sample.

With no experiment=, a treebank gets the preset ud_fast, ptb or tiger, which changes some of the
defaults below. To see a preset's values, run `treeshift help train experiment=NAME`.
"""

from collections.abc import Sequence
from typing import Any

from parsers.commands.common import claim_process
from parsers.commands.console import print_table
from parsers.commands.sweep.launching import is_asked_for, sweep
from parsers.runtime.devices import size_kernel_cache
from parsers.training.config import TrainConfig, configure
from parsers.training.run import run_training
from treebanks.metrics.macro import by_treebank, treebank_table

Config = TrainConfig


def start(overrides: Sequence[str], multirun: bool) -> None:
    if multirun or is_asked_for(overrides):
        sweep(run, overrides)
    else:
        run(configure(overrides), overrides)


def run(config: TrainConfig, overrides: Sequence[str]) -> float:
    """Returns the best dev score."""
    claim_process(config.threads)
    size_kernel_cache(spare_memory=not _may_be_large(config))
    outcome = run_training(config, overrides)
    if outcome.is_main_process:
        _print_scores(outcome.report)
    return outcome.dev_score


def _print_scores(report: dict[str, Any]) -> None:
    print_table(("", ""), by_treebank(report)[""].items())
    header, rows = treebank_table(report)
    if rows:
        cells = [["" if each is None else each for each in row] for row in rows]
        print_table(header, cells, "Each treebank")


def _may_be_large(config: TrainConfig) -> bool:
    """Whether the run may hold a pretrained encoder, or a corpus of model-labelled trees."""
    from_other_models = config.init or config.teacher or config.data.model_labelled
    return bool(from_other_models) or config.encoder["type"] == "pretrained"
