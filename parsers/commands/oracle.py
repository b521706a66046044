"""Derive each gold tree and replay it: what a system covers, and with which actions."""

from dataclasses import dataclass, field
from typing import Any

from omegaconf import MISSING

from oracles.base import Oracle, oracle_class
from oracles.coverage import Coverage
from oracles.inspection import configurations
from oracles.obstacles import obstacle
from parsers.commands.common import find_sentence
from parsers.commands.console import print_steps, print_table, show_report
from parsers.inference.reading import Paths, Reading
from parsers.model.config import build_system
from parsers.model.preparation import Prepared, TransformSettings, prepare
from parsers.runtime.path_keys import Input, Output
from parsers.training.objectives.choice import OracleSettings
from treebanks import write
from treebanks.metrics import score

_REPLAY_SCORES = ("uas", "las", "f1", "disc_f1", "function_f1", "nonlocal_f1")


@dataclass
class Deriving(Reading):
    input: Input[Paths] = MISSING
    """The trees to read: a file, a folder, a glob or a list of them."""
    system: dict[str, Any] = MISSING
    """The transition system."""
    oracle: OracleSettings = field(default_factory=OracleSettings)
    """The oracle that derives the trees."""
    # Lifting would hide what the system itself covers.
    transforms: TransformSettings = field(default_factory=lambda: TransformSettings("none"))
    """How the trees are changed before the system sees them."""

    def make_oracle(self, trees: list[Any]) -> tuple[Oracle[Any], Prepared]:
        cls = oracle_class(self.system["type"], self.oracle.type)
        prepared = prepare(trees, self.system, self.transforms)
        return cls(build_system(self.system, prepared.trees)), prepared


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
