"""From a chunk of sentences to their trees: encode, tag, search, and undo the transforms."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import compress, count
from operator import is_not
from typing import Any

import torch

from parsers.annotators.columns import Columns
from parsers.annotators.respelling import Respeller
from parsers.compiling.base import FastSearch
from parsers.compiling.policy import compile_for_scoring, compile_model
from parsers.constraints.keep import Constraints
from parsers.model.network import Model
from parsers.model.preparation import inverted
from parsers.runtime.devices import autocast, choose_precision
from parsers.runtime.garbage_collection import without_garbage_collection
from parsers.runtime.int8 import Int8Products, has_fast_int8
from parsers.runtime.options import require_one_of
from parsers.runtime.out_of_memory import in_halves
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.scorers.base import Memory
from parsers.search.beam import beam_search
from parsers.search.greedy import greedy_search
from parsers.search.k_best import KBest, Scored
from parsers.search.sampling import Sampling
from systems.unroll import by_length
from treebanks.errors import TreeshiftError
from treebanks.phrase import PhraseTree
from treebanks.sentence import BLANK, Sentence, lengths_of
from treebanks.transforms.traces import AnnotateTraces


class Pipeline:
    @usual_torch_defaults()
    def __init__(self, model: Model, precision: str, compile: bool | str) -> None:
        require_one_of("precision", precision, ("auto", "fp32", "bf16"))
        self.model, self.device = model, model.scorer.allowed.device
        self._compiled = compile_model(model, precision, compile)
        self._constrained: FastSearch | None = None
        self._constraints: dict[frozenset[str], Constraints] = {}
        self._products: AbstractContextManager[Any] = nullcontext()
        large = model.encoder.large_matrices()
        if precision == "auto" and large and has_fast_int8(self.device):
            self._products, precision = Int8Products(large, model.encoder.run_typical_input), "fp32"
        elif precision == "auto" and not large:
            suits = model.encoder.parses_in_bfloat16 and self.device.type == "cpu"
            precision = "auto" if suits and not self._compiled else "fp32"
        self._bfloat16 = choose_precision(precision, self.device) == "bf16"
        self._respeller = _respeller_of(model)
        if compile is True:
            self.compile_now()

    def constraints(self, keep: Iterable[str] = ()) -> Constraints:
        """The constraints for `keep=`. They are cached, since making them is slow."""
        names = [keep] if isinstance(keep, str) else list(keep)
        if (key := frozenset(names)) not in self._constraints:
            self._constraints[key] = Constraints(self.model, names)
        return self._constraints[key]

    def compile_search_only(self, compile: bool | str) -> None:
        """For a model that is still being trained."""
        self._compiled = compile_for_scoring(self.model, compile)

    @torch.inference_mode()
    @usual_torch_defaults()
    def compile_now(self) -> None:
        """Compile the model's own search, so that no call has to wait, and forks share it."""
        if self._compiled:
            self._compiled.stop_waiting()
            self._search([Sentence([BLANK])], self.model.config.beam, None, self.constraints())

    @torch.inference_mode()
    @usual_torch_defaults()
    @without_garbage_collection()
    def __call__(
        self, chunk: list[Sentence], width: int, k: int | None, keep: Constraints
    ) -> KBest:
        """For each sentence its best tree, or up to `k` distinct ones."""
        model = self.model
        self._check_gold_tags(chunk)
        as_written, respelled = chunk, list(map(self._respeller.respelled, chunk))
        chunk = model.prepared(respelled)
        results: KBest = [[] for _ in chunk]
        lengths = lengths_of(chunk)
        # Padding in a state is cheap, and each group costs the steps of its longest sentence.
        tokens = model.scorer.step_tokens * 2 // width
        if fast := self._fast_search(keep):
            fast.expect(lengths, width)
            tokens = fast.group_tokens(tokens)
        search = partial(self._search, width=width, k=k, keep=keep)
        for group in by_length(lengths, tokens):
            for index in group:
                if not lengths[index]:
                    results[index] = [(model.system.tree_type.over_nothing(chunk[index]), 0.0)]
            if group := [index for index in group if lengths[index]]:
                found = in_halves(search, [chunk[index] for index in group])
                for index, candidates in zip(group, found, strict=True):
                    results[index] = candidates
        if k:
            results = [self._distinct(candidates, k) for candidates in results]
        elif model.transforms:
            results = [[(model.restored(tree), score)] for ((tree, score),) in results]
        for index in compress(count(), map(is_not, respelled, as_written)):
            for tree, _ in results[index]:
                self._respeller.restore(tree, as_written[index])
        return results

    @torch.inference_mode()
    @usual_torch_defaults()
    @without_garbage_collection()
    def sample(
        self, sentences: Sequence[Sentence], sampling: Sampling, keep: Constraints
    ) -> list[list[Any]]:
        """Random trees for sentences that have words. Equal trees may be one object.

        They are only for comparing structures. So they may lack lemmas, and their traces are still
        marked on the labels, and not linked.
        """
        prepared = self.model.prepared(list(map(self._respeller.respelled, sentences)))
        return in_halves(partial(self._sample, sampling=sampling, keep=keep), prepared)

    def _sample(
        self, sentences: list[Sentence], sampling: Sampling, keep: Constraints
    ) -> list[list[Any]]:
        # bfloat16 would make the samples depend on the rest of the batch.
        lemmas = "lemmas" in self.model.scorer.columns
        memory, tagged = self._start(sentences, keep, bfloat16=False, lemmas=lemmas)
        fast = self._fast_search(keep)
        if fast:
            fast.expect(lengths_of(sentences), sampling.size)

        def search(memory: Memory, given: Sequence[Sentence]) -> KBest:
            found = fast.sample(memory, given, sampling) if fast else None
            return found or sampling(keep.scorer, memory, given)

        found = keep.search(search, memory, tagged)
        distinct = {id(tree): tree for samples in found for tree, _ in samples}
        transforms = [t for t in self.model.transforms if not isinstance(t, AnnotateTraces)]
        restored = {key: inverted(tree, transforms) for key, tree in distinct.items()}
        return [[restored[id(tree)] for tree, _ in samples] for samples in found]

    def search_input(self, sentences: list[Sentence]) -> tuple[Memory, list[Sentence]]:
        """The scorer's memory and the tagged sentences, for a caller that runs its own search."""
        prepared = self.model.prepared(list(map(self._respeller.respelled, sentences)))
        return self._start(prepared, self.constraints(), self._bfloat16)

    def _start(
        self, sentences: list[Sentence], keep: Constraints, bfloat16: bool, lemmas: bool = True
    ) -> tuple[Memory, list[Sentence]]:
        """Encode and tag the sentences. Returns the scorer's memory and the tagged sentences."""
        model = self.model
        with autocast(self.device, bfloat16):
            with self._products:
                vectors = model.encode(sentences)
            tagged = self._annotated(vectors, sentences, keep, lemmas)
            return model.scorer.start(vectors, tagged), tagged

    def _annotated(
        self,
        vectors: torch.Tensor,
        sentences: list[Sentence],
        keep: Constraints,
        lemmas: bool = True,
    ) -> list[Sentence]:
        """Copies of the sentences, with their tags and lemmas."""
        model = self.model
        columns = Columns(sentences)
        overruled = keep.tag(vectors, columns)
        if model.lemmatizer and lemmas:
            model.lemmatizer.fill(vectors, columns, overruled)
        model.lexicon.fill(columns)
        keep.restore(columns)
        return columns.sentences()

    def _search(
        self, sentences: list[Sentence], width: int, k: int | None, keep: Constraints
    ) -> KBest:
        memory, tagged = self._start(sentences, keep, self._bfloat16)
        best = width if k else 1 if width > 1 else None
        fast = self._fast_search(keep)

        def search(memory: Memory, given: Sequence[Sentence]) -> KBest:
            if fast and (found := fast(memory, given, width, best)):
                return found
            if best:
                return beam_search(keep.scorer, memory, given, width, best)
            return greedy_search(keep.scorer, memory, given)

        return keep.search(search, memory, tagged)

    def _fast_search(self, keep: Constraints) -> FastSearch | None:
        """The compiled search. All values of `keep=` that constrain it share a second one."""
        if not (self._compiled and keep.steers):
            return self._compiled
        if not self._constrained:
            self._constrained = self._compiled.constrained(keep.scorer, keep.example)
        return self._constrained

    def _distinct(self, candidates: list[Scored], k: int) -> list[Scored]:
        kept: list[Scored] = []
        for tree, score in candidates:
            tree = self.model.restored(tree)
            if not any(tree.same_tree(other) for other, _ in kept):
                kept.append((tree, score))
                if len(kept) == k:
                    break
        return kept

    def _check_gold_tags(self, chunk: list[Sentence]) -> None:
        columns = self.model.config.gold_tags
        # A sentence may well have no features, and some treebanks have no XPOS or lemmas.
        blank = all(set(getattr(each, name)) <= {BLANK} for each in chunk for name in columns)
        if columns and blank and any(each.words for each in chunk):
            raise TreeshiftError(
                f"the model reads {', '.join(columns)} from its input, which has none",
                "Tag the input first, or train without gold_tags.",
                chunk[0].source,
            )


def _respeller_of(model: Model) -> Respeller:
    words = model.encoder.vocabulary.get("features", {}).get("word", {})
    tags = [*model.system.inventory.tags, *model.tagger.tags.get("xpos", [])]
    return Respeller(words, tags if model.tree_type is PhraseTree else [])
