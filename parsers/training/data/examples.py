"""The training trees with their gold derivations, which are computed once."""

import logging
import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Any

import torch
from torch import Tensor

from oracles.base import Oracle
from oracles.derivation import derive
from oracles.obstacles import obstacle
from parsers.model.network import Model
from parsers.training.data.augmentation.subtrees import subtree_swapper
from parsers.training.data.augmentation.words import WordSwapper
from parsers.training.data.mixing import Mixture
from parsers.training.data.partial import as_constraints
from systems.unroll import Trace
from treebanks.dependency import PartialTree
from treebanks.errors import TreeshiftError
from treebanks.packed import TreeList
from treebanks.sentence import places_by_treebank

log = logging.getLogger(__name__)
_NARROW = (torch.int8, torch.int16)


@dataclass
class Batch:
    trees: list[Any]
    trace: Trace
    """The derivations to learn from: the gold ones, unless the objective has replaced them."""

    def split(self, parts: int) -> list["Batch"]:
        """This batch, divided into at most `parts` batches."""
        if parts == 1:
            return [self]
        rows = torch.arange(len(self.trees), device=self.trace.lengths.device).chunk(parts)
        return [
            Batch([self.trees[row] for row in some.tolist()], self.trace.take(some))
            for some in rows
        ]


class Examples:
    """The trees that the oracle derives, in order of length, and then the partial ones.

    A partial tree has no gold derivation. It is batched with its like, for the objective to trace.
    Without `traces`, the objective traces every batch itself, and no derivation is kept.
    A `mixture` is for several treebanks. Words and subtrees are swapped only within a treebank.
    """

    def __init__(
        self,
        oracle: Oracle[Any],
        trees: Sequence[Any],
        model: Model,
        word_swap: float = 0.0,
        partial: Sequence[PartialTree] = (),
        subtree_swap: float = 0.0,
        traces: bool = True,
        mixture: Mixture | None = None,
    ) -> None:
        self._mixture = mixture
        self._oracle, self._model, self._has_traces = oracle, model, traces
        self._partial: Sequence[PartialTree] = []
        skipped = self._derive(trees)
        self._subtree_swappers = self._for_each_treebank(subtree_swapper, subtree_swap)
        try:
            self._partial = as_constraints(partial, model) if partial else []
        except TreeshiftError as error:
            if not self.trees:
                raise
            log.warning(f"Skipping the partial trees: {error}")
        self._add_partial_trees()
        self._word_swappers = self._for_each_treebank(WordSwapper, word_swap)
        self.coverage = 100 * len(self.trees) / (len(trees) + len(partial))
        if not self.trees and not skipped:
            raise TreeshiftError(
                "no training tree is usable", "Mend the partial trees, or add whole ones."
            )
        self._report_skipped([trees[index] for index in sorted(skipped)], len(trees))

    def _for_each_treebank(self, swapper: Callable[..., Any], rate: float) -> dict[str, Any]:
        if not rate:
            return {}
        places = places_by_treebank(self.trees)
        if not self._mixture:  # Model-labelled trees have no name, but are of the same treebank.
            return dict.fromkeys(places, swapper(self.trees, rate)) if places else {}
        return {name: swapper(self.trees.take(each), rate) for name, each in places.items()}

    def _report_skipped(self, skipped: Sequence[Any], total: int) -> None:
        """A warning for each cause, or an error if no tree is left."""
        alike = defaultdict(list)
        for tree in skipped:
            alike[obstacle(self._oracle.system, tree)].append(tree)
        for (cause, remedy), trees in alike.items():
            if not self.trees:
                raise TreeshiftError(
                    f"no training tree is usable, such as {trees[0].name}: {cause}", remedy
                )
            log.warning(
                f"Skipping {len(trees):,} of {total:,} training trees, such as {trees[0].name}: "
                f"{cause}. {remedy}"
            )

    def _derive(self, trees: Sequence[Any]) -> list[int]:
        """Keep the trees that the oracle can derive, and return the indices of the others."""
        self._traces: list[Trace] = []
        self._places: list[tuple[int, int]] = []
        derivable, skipped = [], []
        for derivations in derive(self._oracle, trees, self._model.scorer.reads_stacks):
            for row, index in enumerate(derivations.indices):
                if derivations.derivable[row]:
                    derivable.append(index)
                    self._places.append((len(self._traces), row))
                else:
                    skipped.append(index)
            if self._has_traces:
                self._traces.append(derivations.trace.map(_narrowed))
        self.trees: TreeList = TreeList(trees).take(derivable)
        return skipped

    def _add_partial_trees(self) -> None:
        self.trees = TreeList(self.trees, self._partial)
        self._lengths = [(self._model.encoder.length(tree), len(tree)) for tree in self.trees]
        """For each tree, its length to the encoder, which may count subwords, and in words."""
        self._names = [tree.treebank for tree in self.trees] if self._mixture else []

    def start_epoch(self, chance: random.Random) -> None:
        """Swap subtrees afresh, if that was asked for."""
        if swappers := list(dict.fromkeys(self._subtree_swappers.values())):
            swapped = [swap(tree, chance) for swap in swappers for tree in swap.trees]
            if self._has_traces:
                self._derive(swapped)
            else:  # A dynamic oracle can guide towards any tree.
                self.trees = TreeList(sorted(swapped, key=len))
            if not self.trees:
                self._derive(TreeList(*(swap.trees for swap in swappers)))
            self._add_partial_trees()

    def batches(self, tokens: int, shuffler: random.Random, run: int = 1) -> list[list[int]]:
        """One epoch, in batches of about `tokens` words and of similar length.

        Each `run` batches in a row are of similar length too.
        """
        epoch: Sequence[int] = range(len(self.trees))
        if self._mixture:
            epoch = self._mixture.epoch(self._names, [size for _, size in self._lengths], shuffler)
        noisy = sorted((self._lengths[i][0] * shuffler.uniform(0.95, 1.05), i) for i in epoch)
        batches: list[list[int]] = []
        whole = len(self._places)
        for indices in (i for _, i in noisy if i < whole), (i for _, i in noisy if i >= whole):
            words = tokens
            for index in indices:
                _, size = self._lengths[index]
                if words + size > tokens:
                    batches.append([])
                    words = 0
                batches[-1].append(index)
                words += size
        odd = len(batches) % run
        runs = [batches[start : start + run] for start in range(odd, len(batches), run)]
        shuffler.shuffle(runs)
        return [*chain.from_iterable(runs), *batches[:odd]]

    def batch(
        self, indices: Sequence[int], device: torch.device, chance: random.Random | None = None
    ) -> Batch:
        """Words are swapped, and treebanks are hidden, only if there is a `chance` to draw from."""
        indices = sorted(indices)
        trees = [self.trees[i] for i in indices]
        if self._word_swappers and chance:
            trees = [self._word_swappers[tree.treebank or ""](tree, chance) for tree in trees]
        if self._mixture and chance:
            trees = [self._mixture.sometimes_unnamed(tree, chance) for tree in trees]
        if isinstance(trees[0], PartialTree) or not self._has_traces:
            return Batch(trees, None)  # type: ignore[arg-type]
        parts = [
            self._traces[trace].take(torch.tensor([row for _, row in places])).map(_widened)
            for trace, places in groupby((self._places[i] for i in indices), key=lambda p: p[0])
        ]
        return Batch(trees, Trace.concatenate(parts).to(device))


def _narrowed(tensor: Tensor) -> Tensor:
    """The tensor in the smallest integers that hold it, so that a large corpus's traces fit."""
    if tensor.dtype != torch.int64 or not tensor.numel():
        return tensor
    largest = int(tensor.abs().max())
    fitting = [each for each in _NARROW if largest <= torch.iinfo(each).max]
    return tensor.to(fitting[0]) if fitting else tensor


def _widened(tensor: Tensor) -> Tensor:
    return tensor.long() if tensor.dtype in _NARROW else tensor
