"""Draw trees on one self-contained HTML page, or in the terminal if there is no output.

With gold=, what differs is marked. With system=, the page steps through each tree's derivation.
With confusion=, only the sentences that have that confusion of labels are drawn.
In the output of `parse confidence=true`, what is doubtful is shaded.
"""

import logging
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from parsers.commands.common import Deriving, Scoring, find_sentence
from parsers.commands.console import print_side_by_side
from parsers.inference.reading import Paths, checked_trees
from parsers.inference.settings import refuse_unused
from parsers.model.transform_settings import TransformSettings
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input, Output
from treebanks.drawing import to_text
from treebanks.drawing.layout import heading
from treebanks.drawing.page import page, section
from treebanks.drawing.text import printable
from treebanks.errors import TreeshiftError
from treebanks.files import open_output
from treebanks.metrics.choice import counted_items
from treebanks.metrics.confusions import confusions
from treebanks.metrics.pairing import paired
from treebanks.paths import display_name

log = logging.getLogger(__name__)


@dataclass
class Config(Scoring, Deriving):
    system: dict[str, Any] = field(default_factory=dict)
    """A transition system, whose derivation of each tree is shown too."""
    transforms: TransformSettings = field(default_factory=TransformSettings)
    output: Output[str | None] = None
    """The HTML file to write. Without it, the trees are drawn in the terminal."""
    gold: Input[Paths] = None
    """The gold trees of the same sentences. What differs from them is marked."""
    confusion: Any = None
    """Draw only the sentences in which a gold label became another, as in [obl,nmod]."""
    sentence: str | None = None
    """Draw only this sentence. Give its id, or its number from 1."""
    limit: int = 50
    """The most sentences to draw."""
    least_sure: bool = False
    """Start with the sentences whose confidence is lowest."""


def run(config: Config) -> None:
    require(config.limit >= 1, "limit", config.limit, "1 or more")
    if config.confusion and not config.gold:
        raise TreeshiftError("a confusion is a difference from gold trees", "Give them as gold=.")
    if not config.gold:
        refuse_unused(config, ["metric", "punctuation", "prm"], "a comparison", "gold=")
    if not config.system:
        refuse_unused(config, ["oracle", "transforms"], "a derivation", "system=")
    needed = None if config.sentence or config.least_sure or config.confusion else config.limit + 1
    trees = list(islice(config.read(config.input), needed))
    golds: list[Any] = [None] * len(trees)
    if config.gold:
        golds = checked_trees(list(islice(config.read(config.gold), len(trees))), config.gold)
        checked_trees([gold for gold, _ in paired(golds, trees)] + trees, config.input)
    if config.sentence:
        index = find_sentence(trees, config.sentence)
        trees, golds = trees[index : index + 1], golds[index : index + 1]
    if config.confusion:
        trees, golds = _confused(config, trees, golds)
    if config.least_sure:
        order = sorted(range(len(trees)), key=lambda index: _confidence(trees[index]))
        trees, golds = [trees[index] for index in order], [golds[index] for index in order]
    if len(trees) > config.limit:
        log.info(f"Stopping at sentence {config.limit}. Raise limit= for more.")
        trees, golds = trees[: config.limit], golds[: config.limit]
    oracle, derived = None, trees
    if config.system and trees:
        # These import torch, which takes longer than all the rest.
        from oracles.inspection import configurations
        from parsers.commands.oracle import print_derivation

        oracle, prepared = config.make_oracle(checked_trees(trees, config.input))
        derived = list(prepared.trees)
    sections = []
    for tree, gold, seen in zip(trees, golds, derived, strict=True):
        if config.output:
            steps = list(map(asdict, configurations(oracle, seen))) if oracle else []
            sections.append(section(tree, gold, steps))
        else:
            if tree.sentence_confidence is not None or config.confusion:
                print(printable(heading(tree, tree.name)))
            if config.confusion:
                print_side_by_side({"predicted": to_text(tree, gold), "gold": to_text(gold, tree)})
            else:
                print(to_text(tree, gold), end="\n\n")
            if oracle:
                print_derivation(oracle, seen)
    if config.output:
        title = Path(display_name(config.input)).name
        title += f", derived by {config.system['type']}" if oracle else ""
        with open_output(config.output) as stream:
            stream.write(page(title, sections))


def _confused(config: Config, trees: list[Any], golds: list[Any]) -> tuple[list[Any], list[Any]]:
    """The pairs of trees that have the confusion, as `evaluate details=true` counts it."""
    labels = config.confusion
    labels = list(map(str, labels)) if isinstance(labels, list) else str(labels).split(",")
    wanted = "the gold label and the predicted one, as in confusion=[obl,nmod]"
    require(len(labels) == 2, "confusion", config.confusion, wanted)
    items, _ = counted_items(golds, **config.scoring())
    found = [
        index
        for index, pair in enumerate(zip(golds, trees, strict=True))
        if any([each.gold, each.predicted] == labels for each in confusions(*items(*pair)))
    ]
    hint = "" if found else " `evaluate details=true` lists the confusions."
    log.info(f"{len(found):,} of {len(trees):,} sentences have {labels[0]} as {labels[1]}.{hint}")
    return [trees[index] for index in found], [golds[index] for index in found]


def _confidence(tree: Any) -> float:
    if tree.sentence_confidence is None:
        raise TreeshiftError(
            "the sentence has no confidence to sort by",
            "Parse with confidence=true, into a format that has comments.",
            tree.source,
        )
    return float(tree.sentence_confidence)
