"""All the trees of a run, by where they come from."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from operator import is_
from typing import Any

from parsers.annotators.segments.running_on import Cut
from parsers.model.network import Model
from parsers.training.data.partial import completed_trees, split_partial
from parsers.training.data.splits import Splits
from treebanks.dependency import PartialTree
from treebanks.formats.writing import checksum
from treebanks.packed import TreeList, words_of

MODEL_MADE = ("model_labelled", "augmented")
SOURCES = ("gold", "partial", *MODEL_MADE)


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
    model_labelled: TreeList = field(default_factory=TreeList)
    """The trees of `data.model_labelled`, and the teacher's for the unlabelled text."""
    augmented: TreeList = field(default_factory=TreeList)
    """The teacher's trees for variants of the training sentences."""
    cuts: list[Cut] = field(default_factory=list)
    """How the teacher has cut the unlabelled text into sentences and tokens."""
    teacher_sha256: str | None = None

    @classmethod
    def of(cls, splits: Splits, system: str) -> "Corpus":
        gold, partial = split_partial(splits.train, system)
        return cls(splits, gold, partial, completed_trees(partial, gold))

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each split, and of the words of the unlabelled text."""
        words = map(words_of, self.model_labelled.cells())
        text = {"unlabelled": _checksum_of(words)} if self.model_labelled else {}
        return self.splits.checksums() | text

    @cached_property
    def sources(self) -> dict[str, dict[str, Any]]:
        """The size and the SHA-256 of each source that has trees."""
        return {
            name: {"sentences": len(trees), "sha256": self._checksum_of_source(name, trees)}
            for name in SOURCES
            if (trees := getattr(self, name))
        }

    def _checksum_of_source(self, name: str, trees: Any) -> str:
        if name in MODEL_MADE:
            return _checksum_of(trees.cells())
        train = self.splits.train
        is_train = len(trees) == len(train) and all(map(is_, trees, train))
        return self.checksums["train"] if is_train else checksum(trees)

    @property
    def surveyed(self) -> TreeList:
        """The trees from which a model takes its labels, tags and words.

        Augmented sentences stay out, because they would make every rare word look frequent.
        """
        return TreeList(self.gold, self.completed, self.model_labelled)

    def transformed(self, model: Model, surveyed: TreeList | None = None) -> "Corpus":
        """The corpus as the model's system should see it.

        A caller that has transformed `self.surveyed` already may give the result.
        """
        done = surveyed or model.transformed(self.surveyed)
        sizes = map(len, (self.gold, self.completed, self.model_labelled))
        gold, completed, labelled = (done[a:b] for a, b in pairwise(accumulate(sizes, initial=0)))
        return replace(
            self,
            gold=list(gold),
            completed=list(completed),
            model_labelled=labelled,
            augmented=model.transformed(self.augmented),
        )

    def select(
        self, sources: Collection[str], gold_repeats: int = 1
    ) -> tuple[TreeList, list[PartialTree]]:
        """The whole trees and the partial trees of these sources."""
        chosen: dict[str, Any] = {
            name: getattr(self, name) if name in sources else [] for name in SOURCES
        }
        whole = TreeList(chosen["gold"] * gold_repeats, *(chosen[name] for name in MODEL_MADE))
        return whole, chosen["partial"] * gold_repeats


def _checksum_of(rows: Iterable[Sequence[Any]]) -> str:
    digest = hashlib.sha256()
    for row in rows:
        digest.update(repr(row).encode())
    return digest.hexdigest()
