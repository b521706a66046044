"""All the trees of a run, by where they come from."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from parsers.model.network import Model
from parsers.training.data.distillation import DistillationSettings, Teacher, variants
from parsers.training.data.partial import completed_trees, split_partial
from parsers.training.data.splits import Splits
from treebanks.dependency import PartialTree
from treebanks.formats.writing import checksum
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
SOURCES = ("gold", "partial", "model_labelled", "augmented")
_SURVEYED = ("gold", "completed", "model_labelled")
"""Augmented sentences stay out of the vocabulary, where every rare word would look frequent."""


@dataclass
class Corpus:
    splits: Splits
    """The data as it was read. Transforms never change it."""
    gold: list[Any]
    """The whole trees of the training split."""
    partial: list[PartialTree]
    """The trees of the training split that lack some heads or labels."""
    completed: list[Any]
    """The partial trees with their gaps filled. They give vocabularies, and are never learnt."""
    model_labelled: list[Any] = field(default_factory=list)
    """The teacher's trees for the unlabelled text."""
    augmented: list[Any] = field(default_factory=list)
    """The teacher's trees for variants of the training sentences."""

    @classmethod
    def of(cls, splits: Splits, system: str) -> "Corpus":
        gold, partial = split_partial(splits.train, system)
        return cls(splits, gold, partial, completed_trees(partial, gold))

    def add_model_labelled(
        self, teacher: Teacher, text: Iterable[Sentence], settings: DistillationSettings, seed: int
    ) -> None:
        self.model_labelled = teacher.label(each.bare(teacher.gold_tags) for each in text)
        self.augmented = teacher.label(variants(self.gold + self.completed, settings, seed))
        log.info(
            f"Adding model-labelled trees: {len(self.model_labelled):,} for the unlabelled text, "
            f"and {len(self.augmented):,} for variants of the training sentences."
        )

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each split, and of the words of the unlabelled text."""
        text = (tree.bare() for tree in self.model_labelled)
        return self.splits.checksums() | (
            {"unlabelled": checksum(text)} if self.model_labelled else {}
        )

    def sources(self) -> dict[str, dict[str, Any]]:
        """The size and the SHA-256 of each source that has trees."""
        return {
            name: {"sentences": len(trees), "sha256": checksum(trees)}
            for name in SOURCES
            if (trees := getattr(self, name))
        }

    @property
    def surveyed(self) -> list[Any]:
        """The trees from which a model takes its labels, tags and words."""
        return [tree for name in _SURVEYED for tree in getattr(self, name)]

    def transformed(self, model: Model, surveyed: list[Any] | None = None) -> "Corpus":
        """The corpus as the model's system should see it.

        A caller that has transformed `self.surveyed` already may give the result.
        """
        done = iter(surveyed or model.transformed(self.surveyed))
        parts: Any = {name: list(islice(done, len(getattr(self, name)))) for name in _SURVEYED}
        return replace(self, augmented=model.transformed(self.augmented), **parts)

    def select(
        self, sources: Collection[str], gold_repeats: int = 1
    ) -> tuple[list[Any], list[PartialTree]]:
        """The whole trees and the partial trees of these sources."""
        chosen: dict[str, list[Any]] = {
            name: getattr(self, name) if name in sources else [] for name in SOURCES
        }
        whole = chosen["gold"] * gold_repeats + chosen["model_labelled"] + chosen["augmented"]
        return whole, chosen["partial"] * gold_repeats
