"""Derive each gold tree and replay it: what a system covers, and with which actions."""

from dataclasses import dataclass
from typing import Any

from oracles.base import Oracle
from oracles.coverage import Coverage
from oracles.inspection import configurations
from oracles.obstacles import obstacle
from parsers.commands.common import Deriving, find_sentence
from parsers.commands.console import print_steps, print_table, show_report
from parsers.runtime.path_keys import Output
from treebanks import write
from treebanks.metrics import score

_REPLAY_SCORES = ("uas", "las", "f1", "disc_f1", "function_f1", "nonlocal_f1")


@dataclass
class Config(Deriving):
    output: Output[str | None] = None
    """A file for the replayed trees. An underivable tree is replayed as some tree near it."""
    report: Output[str | None] = None
    """A JSON file to write the figures to."""
    trace: str | None = None
    """Print this sentence's derivation. Give its id, or its number from 1."""


def run(config: Config) -> None:
    trees = config.read_trees(config.input)
    traced = find_sentence(trees, config.trace) if config.trace else None
    oracle, prepared = config.make_oracle(trees)
    system, coverage = oracle.system, Coverage(oracle, prepared.trees)
    replayed = list(map(prepared.invert, coverage.replayed))
    if config.output:
        write(replayed, config.output)
    scores = score(trees, replayed)
    show_report(
        coverage.report() | {key: scores[key] for key in _REPLAY_SCORES if key in scores},
        config.report,
    )
    rows = [(system.kinds[kind].name, count) for kind, count in sorted(coverage.kinds.items())]
    print_table(("action", "count"), rows, "Actions in the derivable sentences")
    if fellows := coverage.fellows:
        shares = [(str(row), f"{to:8.4f}%", f"{away:8.4f}%") for row, to, away in fellows.shares()]
        title = f"Fellow indices, with a window of {system.fellows.window}"
        print_table(("index", "reduce to hat", "reduce from hat"), shares, title)
    if underivable := coverage.underivable:
        print("\nUnderivable:")
        for index in sorted(underivable):
            print(f"  {trees[index].name}: {obstacle(system, prepared.trees[index]).cause}")
    if traced is not None:
        print_derivation(oracle, prepared.trees[traced])


def print_derivation(oracle: Oracle[Any], tree: Any) -> None:
    print_steps(configurations(oracle, tree), f"Derivation of {tree.name}")
