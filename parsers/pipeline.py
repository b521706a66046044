"""From a chunk of sentences to their trees: encode, tag, search, and undo the transforms."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import torch

from parsers.annotators.segments.quotes import PennQuotes
from parsers.compiling.search import compile_model
from parsers.constraints.keep import Constraints
from parsers.model.network import Model
from parsers.runtime.devices import choose_precision
from parsers.runtime.garbage_collection import without_garbage_collection
from parsers.runtime.int8 import Int8Products, has_fast_int8
from parsers.runtime.options import require_one_of
from parsers.search.beam import beam_search
from parsers.search.greedy import greedy_search
from parsers.search.k_best import KBest, Scored
from systems.unroll import by_length
from treebanks.errors import TreeshiftError
from treebanks.phrase import PhraseTree
from treebanks.sentence import BLANK, Sentence


class Pipeline:
    def __init__(self, model: Model, precision: str, compile: bool) -> None:
        require_one_of("precision", precision, ("auto", "fp32", "bf16"))
        self._model, self._device = model, model.scorer.allowed.device
        self._compiled = compile_model(model, precision) if compile else None
        large = model.encoder.large_matrices()
        self._products: AbstractContextManager[Any] = nullcontext()
        if precision == "auto" and large and has_fast_int8(self._device):
            self._products, precision = Int8Products(large), "fp32"
        on_cpu = self._device.type == "cpu"
        suits = large or (model.encoder.parses_in_bfloat16 and on_cpu and not self._compiled)
        precision = "fp32" if precision == "auto" and not suits else precision
        self._bfloat16 = choose_precision(precision, self._device) == "bf16"
        self.quotes = _quotes_of(model)
        if self._compiled:  # Now, so that no call has to wait, and forked processes share it.
            with torch.inference_mode():
                self._search([Sentence([BLANK])], model.config.beam, None, Constraints(model))

    @torch.inference_mode()
    @without_garbage_collection()
    def __call__(
        self, chunk: list[Sentence], width: int, k: int | None, keep: Constraints
    ) -> KBest:
        """For each sentence its best tree, or up to `k` distinct ones."""
        model = self._model
        self._check_gold_tags(chunk)
        as_written, chunk = chunk, list(map(self.quotes.respelled, chunk))
        for transform in model.transforms:
            chunk = list(map(transform.prepare, chunk))
        results: KBest = [[] for _ in chunk]
        # Padding in a state is cheap, and each group costs the steps of its longest sentence.
        tokens = model.scorer.step_tokens * 2 // width
        if self._compiled and not keep.steers:
            tokens = self._compiled.group_tokens(tokens)
        for group in by_length(list(map(len, chunk)), tokens):
            for index in group:
                if not chunk[index].words:
                    results[index] = [(model.system.tree_type.over_nothing(chunk[index]), 0.0)]
            if group := [index for index in group if chunk[index].words]:
                found = self._search([chunk[index] for index in group], width, k, keep)
                for index, candidates in zip(group, found, strict=True):
                    results[index] = candidates
        results = [self._distinct(candidates, k or 1) for candidates in results]
        for sentence, candidates in zip(as_written, results, strict=True):
            for tree, _ in candidates if sentence.offsets else ():
                tree.words = sentence.words
        return results

    def _search(
        self, sentences: list[Sentence], width: int, k: int | None, keep: Constraints
    ) -> KBest:
        model = self._model
        with torch.autocast(self._device.type, torch.bfloat16, enabled=self._bfloat16):
            with self._products:
                vectors = model.encode(sentences)
            tagged = keep.restore(model.tagger.tag(vectors, sentences), sentences)
            if model.lemmatizer:
                tagged = keep.restore(model.lemmatizer.lemmatize(vectors, tagged), sentences)
            memory = model.scorer.start(vectors, tagged)
        best = width if k else 1 if width > 1 else None
        compiled = None if keep.steers else self._compiled
        if compiled and (found := compiled(memory, tagged, width, best)):
            return found
        search = partial(beam_search, width=width, best=best) if best else greedy_search
        return keep.search(search, memory, tagged)

    def _distinct(self, candidates: list[Scored], k: int) -> list[Scored]:
        kept: list[Scored] = []
        for tree, score in candidates:
            tree = self._model.restored(tree)
            if not any(tree.same_tree(other) for other, _ in kept):
                kept.append((tree, score))
                if len(kept) == k:
                    break
        return kept

    def _check_gold_tags(self, chunk: list[Sentence]) -> None:
        columns = self._model.config.gold_tags
        # A sentence may well have no features, and some treebanks have no XPOS or lemmas.
        blank = all(set(getattr(each, name)) <= {BLANK} for each in chunk for name in columns)
        if columns and blank and any(each.words for each in chunk):
            raise TreeshiftError(
                f"the model reads {', '.join(columns)} from its input, which has none",
                "Tag the input first, or train without gold_tags.",
                chunk[0].source,
            )


def _quotes_of(model: Model) -> PennQuotes:
    words = model.encoder.vocabulary.get("features", {}).get("word", {})
    tags = [*model.system.inventory.tags, *model.tagger.tags.get("xpos", [])]
    return PennQuotes(words, tags if model.tree_type is PhraseTree else [])
