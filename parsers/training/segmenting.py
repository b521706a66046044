"""Training a segmenter. It shares no weights with the parser, so it has a short loop of its own."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.segments.characters import Characters, character_features
from parsers.annotators.segments.expander import MWTExpander
from parsers.annotators.segments.labeller import Numbers, count_features
from parsers.annotators.segments.segmenter import Segmenter, SegmenterSizes
from parsers.annotators.segments.splitter import token_features
from parsers.model.growth import copy_weights
from parsers.runtime.options import require
from parsers.runtime.progress import progress_bar
from parsers.training.data.passages import Passages
from parsers.training.schedule import rate_share
from treebanks.dependency import DependencyTree
from treebanks.formats.raw import SPACES, Token, text_of, written
from treebanks.metrics import ud_scores
from treebanks.sentence import Sentence

_BATCH_TOKENS = 600
_SURVEYED_TOKENS = 500_000
_WARMUP = 0.05


@dataclass
class SegmenterSettings(SegmenterSizes):
    updates: int = 2000
    """The most updates for the segmenter. A short run gets fewer. With 0, there is no segmenter."""
    learning_rate: float = 1e-2
    """The segmenter's peak learning rate."""
    tag_weight: float = 0.3
    """The weight of an extra loss for parts of speech, which teaches what words and clauses are."""
    features: int = 30_000
    """How many character n-grams get an embedding, and how many forms and affixes."""

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key in ("updates", "tag_weight"):
                require(value >= 0, f"segmenter.{key}", value, "0 or more")
            else:
                require(value > 0, f"segmenter.{key}", value, "a number above 0")

    @property
    def sizes(self) -> SegmenterSizes:
        return SegmenterSizes(*(getattr(self, each.name) for each in fields(SegmenterSizes)))


class _Batch:
    def __init__(self, sentences: Sequence[list[Token]]) -> None:
        self.tokens = list(chain.from_iterable(sentences))
        self.gaps = np.array([each.gap for each in self.tokens])
        self.token_features = token_features([each.form for each in self.tokens], self.gaps)
        self.characters = found = Characters.of(written(self.tokens))
        self.character_features = character_features(found.codes, found.gaps)
        self.sentence_lengths = np.array(list(map(len, sentences)))
        # The two kinds of gap are written with one character and with two.
        stops = np.cumsum([len(each.form) + each.gap for each in self.tokens])
        self.token_lengths = np.diff(np.searchsorted(found.places, stops), prepend=0)


def _last_of_each(lengths: Numbers) -> Numbers:
    flags = np.zeros(lengths.sum(), bool)
    flags[np.cumsum(lengths) - 1] = True
    return flags


class SegmenterTrainer:
    """Makes a segmenter for the sentences, or grows an `old` one for them, ready to be `fit`."""

    def __init__(
        self,
        sentences: Sequence[Sentence],
        settings: SegmenterSettings,
        seed: int,
        old: Segmenter | None = None,
    ) -> None:
        self._settings, self._passages = settings, Passages(sentences, seed)
        tokens = list(chain.from_iterable(self._passages.sentences))
        self.updates_in_an_epoch = len(tokens) / _BATCH_TOKENS
        self._tags = {tag: n for n, tag in enumerate(sorted({each.tag for each in tokens}))}
        known = old.vocabulary if old else {}
        sample = next(self._batches(min(len(tokens), _SURVEYED_TOKENS)))
        features = {"characters": sample.character_features, "tokens": sample.token_features}
        vocabulary: dict[str, Any] = {
            name: count_features(hashes, settings.features, known.get(name))
            for name, hashes in features.items()
        }
        vocabulary["multiwords"] = MWTExpander.survey(tokens, known.get("multiwords"))
        spaced = any(SPACES.search(each.form) for each in tokens)
        vocabulary["spaced_words"] = spaced or known.get("spaced_words", False)
        self.segmenter = Segmenter(vocabulary, old.sizes if old else settings.sizes)
        if old:
            copy_weights(self.segmenter, old)
        # A lower rate keeps more of what the old one knows.
        self._rate = settings.learning_rate * (0.3 if old else 1)

    def _batches(self, size: int) -> Iterator[_Batch]:
        sentences: list[list[Token]] = []
        count = 0
        while True:
            for passage in self._passages.epoch():
                sentences += passage
                count += sum(map(len, passage))
                if count >= size:
                    yield _Batch(sentences)
                    sentences, count = [], 0

    def fit(
        self,
        updates: int,
        device: torch.device,
        seconds: float = math.inf,
        after_update: Callable[[Tensor, float], None] = lambda loss, rate: None,
    ) -> None:
        """`after_update` is given each update's loss for a token, and its learning rate."""
        sizes = self.segmenter.sizes
        widths = sizes.character_width, sizes.token_width
        taggers = nn.ModuleList(nn.Linear(width, len(self._tags)) for width in widths)
        trained = nn.ModuleList([self.segmenter, taggers]).to(device).train().requires_grad_()
        optimizer = torch.optim.AdamW(
            trained.parameters(), betas=(0.9, 0.98), weight_decay=0.2, fused=True
        )
        started = time.monotonic()
        with progress_bar("Training the segmenter") as show:
            for update, batch in enumerate(self._batches(_BATCH_TOKENS)):
                spent = max((update + 0.5) / updates, (time.monotonic() - started) / seconds)
                if spent >= 1:
                    break
                rate = optimizer.param_groups[0]["lr"] = self._rate * rate_share(spent, _WARMUP)
                loss = self._loss(batch, taggers, device)
                (loss / _BATCH_TOKENS).backward()
                optimizer.step()
                optimizer.zero_grad()
                show(spent)
                after_update(loss.detach() / len(batch.tokens), rate)
        self.segmenter.eval().requires_grad_(False)

    def _loss(self, batch: _Batch, taggers: nn.ModuleList, device: torch.device) -> Tensor:
        def deciding(logits: Tensor, *answers: Any) -> Tensor:
            gold = torch.from_numpy(np.column_stack(answers)).to(device, logits.dtype)
            return nn.functional.binary_cross_entropy_with_logits(logits, gold, reduction="sum")

        def tagging(scores: Tensor) -> Tensor:
            return nn.functional.cross_entropy(scores, tags, ignore_index=-1, reduction="sum")

        tokenizer, splitter = self.segmenter.tokenizer, self.segmenter.splitter
        letters, ends = tokenizer.labeller(batch.character_features, batch.characters.gaps)
        tokens, labels = splitter.labeller(batch.token_features, batch.gaps)
        tags = torch.tensor([self._tags.get(each.tag, -1) for each in batch.tokens], device=device)
        last_letters = letters[torch.from_numpy(np.cumsum(batch.token_lengths) - 1).to(device)]
        multiwords = [bool(each.words) for each in batch.tokens]
        side_task = tagging(taggers[0](last_letters)) + tagging(taggers[1](tokens))
        return (
            deciding(ends, _last_of_each(batch.token_lengths))
            + deciding(labels, _last_of_each(batch.sentence_lengths), multiwords)
            + splitter.expander.loss(tokens, batch.tokens)
            + self._settings.tag_weight * side_task
        )


def segmentation_scores(segmenter: Segmenter, gold: Sequence[Any]) -> dict[str, float]:
    """The F1 of the tokens, words and sentences that it finds in the text of the gold trees."""
    sentences = (each.sentence(0) for each in segmenter.segments(text_of(gold)))
    flat = (DependencyTree.over(each, [0] * len(each), ["root"] * len(each)) for each in sentences)
    scores = ud_scores(gold, flat)
    return {key: scores[key] for key in ("tokens_f1", "words_f1", "sentences_f1")}
