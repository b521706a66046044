"""A segmenter's vocabulary, batches, loss and scores. It changes no weights of the parser."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import chain
from typing import Any

import torch
from torch import Tensor, nn

from parsers.annotators.segments.characters import inside_words, last_characters
from parsers.annotators.segments.mwt_expander import MWTExpander
from parsers.annotators.segments.rules import LearntAbbreviations
from parsers.annotators.segments.running_on import Cut, running_text, running_tokens
from parsers.annotators.segments.segmenter import Segmenter, SegmenterSizes
from parsers.annotators.segments.sentence_splitter import TokenFeatures
from parsers.annotators.segments.sequence_labeller import Numbers, count_features
from parsers.annotators.segments.subword_input import Subwords
from parsers.annotators.typography import PLAIN, Typography, in_usual_width
from parsers.encoders import Encoder
from parsers.inference.reading import Paths
from parsers.model.growth import copy_weights
from parsers.model.segmenting import new_segmenter
from parsers.runtime.options import require
from parsers.runtime.path_keys import Input
from parsers.runtime.private_words import is_private
from parsers.training.loop.updates import fit_annotator
from parsers.training.segmenter.batches import SplitterBatch, TokenizerBatch
from parsers.training.segmenter.passages import Passages
from parsers.training.segmenter.punkt import Punkt, paragraphs_of
from systems.tensors import to_device
from treebanks.dependency import DependencyTree
from treebanks.formats.raw import SPACES, Token, written
from treebanks.metrics import ud_scores
from treebanks.sentence import Sentence

_BATCH_TOKENS = 600
_SURVEYED_TOKENS = 500_000
_TYPICAL_SENTENCES = 50
_SLIPS = 0.001
"""If at most this share of the tokens end inside a word, they are taken for typists' slips."""
_TAUGHT_PART = 0.7
"""After this share of the updates, a student goes on with its treebank alone."""
_USES = 4
"""A pretrained encoder's vectors are most of an update's cost, so each batch is used this often."""
_FEWEST_KEPT, _MOST_KEPT = 50, 250
"""How many batches are kept to be used again."""
Batch = tuple[TokenizerBatch, SplitterBatch, Subwords | None]


@dataclass
class SegmenterSettings(SegmenterSizes):
    updates: int = 2000
    """The most updates for the segmenter. A short run or a small treebank gets fewer. With 0,
    there is no segmenter."""
    learning_rate: float = 1e-2
    """The segmenter's peak learning rate."""
    tag_weight: float = 0.3
    """The weight of an extra loss for parts of speech, which teaches what words and clauses are."""
    features: int = 30_000
    """How many character n-grams get an embedding, and how many forms and affixes."""
    abbreviations: float = 0.1
    """The share of training sentences that are given an invented abbreviation. It shrinks if
    the segmenter trains for more than 60 epochs."""
    headings: float = 0.2
    """The share of passages of prose that are given a heading, with only a space after it. It
    shrinks if less than a tenth of the treebank's sentences end without punctuation."""
    text: Input[Paths] = None
    """Files of unlabelled running text in UTF-8, in which to find the language's abbreviations."""

    restart: bool = False
    """With init, train a new segmenter in place of that model's, instead of tuning it."""

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key in ("updates", "tag_weight", "encoder_layers"):
                require((value or 0) >= 0, f"segmenter.{key}", value, "0 or more")
            elif key in ("abbreviations", "headings"):
                require(0 <= value <= 1, f"segmenter.{key}", value, "a number from 0 to 1")
            elif key not in ("text", "restart"):
                require(value > 0, f"segmenter.{key}", value, "a number above 0")

    @property
    def sizes(self) -> SegmenterSizes:
        return SegmenterSizes(*(getattr(self, each.name) for each in fields(SegmenterSizes)))


class SegmenterTrainer:
    """Makes a segmenter for the sentences, or grows an `old` one for them, ready to be `fit`."""

    def __init__(
        self,
        sentences: Sequence[Sentence],
        settings: SegmenterSettings,
        seed: int,
        old: Segmenter | None = None,
        encoder: Encoder | None = None,
        taught: Sequence[Cut] = (),
    ) -> None:
        """`encoder` is the parser's. A new segmenter reads its low layers, if it is pretrained.

        `taught` is text that a teacher has cut. It fills up to half of each early batch.
        """
        old = None if settings.restart else old
        self._settings, self._chance = settings, random.Random(seed)
        inventions = seed, settings.abbreviations, settings.headings
        self._passages = Passages(running_tokens(sentences), *inventions)
        self._taught = Passages(taught, *inventions)
        self._taught.imitate(self._passages)
        tokens = list(chain.from_iterable(self._passages.sentences))
        size = len(tokens) + sum(map(len, self._taught.sentences))
        self.updates_in_an_epoch = size / _BATCH_TOKENS
        self._taught_share = min(1 - len(tokens) / size, 0.5)
        self._tags = {tag: n for n, tag in enumerate(sorted({each.tag for each in tokens}))}
        known = old.vocabulary if old else {}
        learnt = self._find_abbreviations(LearntAbbreviations(**known.get("abbreviations", {})))
        self._token_features = TokenFeatures(learnt.common_words)
        # The segmenter takes its typography from these counts, so only the widths are respelled.
        sample = next(self._groups(min(size, _SURVEYED_TOKENS), typography=None))
        # A saved hash of an address or a long number would confirm a guess at it.
        sample = [[Token("0", t.gap) if is_private(t.form) else t for t in each] for each in sample]
        sample = [[t._replace(form=in_usual_width(t.form)) for t in each] for each in sample]
        words = SplitterBatch(sample, self._token_features, self._chance, mistakes=False)
        letters = TokenizerBatch(sample)
        features = {"characters": letters.features, "tokens": words.features}
        vocabulary: dict[str, Any] = {
            name: count_features(hashes, settings.features, known.get(name))
            for name, hashes in features.items()
        }
        vocabulary["multiwords"] = MWTExpander.survey(tokens, known.get("multiwords"))
        spaced = any(SPACES.search(each.form) for each in chain(tokens, *self._taught.sentences))
        vocabulary["spaced_words"] = spaced or known.get("spaced_words", False)
        cuts = (letters.ends & inside_words(letters.codes, letters.gaps)).sum()
        old_cuts = bool(old and old.tokenizer.cuts_words)
        vocabulary["cuts_words"] = old_cuts or bool(cuts > _SLIPS * len(letters.tokens))
        vocabulary["abbreviations"] = asdict(learnt)
        if old:
            self.segmenter = Segmenter(vocabulary, old.sizes, old.low_layers)
            copy_weights(self.segmenter, old)
        else:
            self.segmenter = new_segmenter(vocabulary, settings.sizes, encoder)
            if reader := self.segmenter.tokenizer.subwords:
                typical = TokenizerBatch(sample[:_TYPICAL_SENTENCES])
                reader.standardize(reader.read(typical.codes, typical.gaps))
        # A lower rate keeps more of what the old one knows.
        self._rate = settings.learning_rate * (0.3 if old else 1)

    def _find_abbreviations(self, old: LearntAbbreviations) -> LearntAbbreviations:
        """The abbreviations in the training text and in `segmenter.text`, and the `old` ones."""
        treebank = written(chain(*self._passages.sentences, *self._taught.sentences))
        more = paragraphs_of(self._settings.text) if self._settings.text else ()
        punkt = Punkt(chain([PLAIN.plain(treebank)], more))
        # Where a full stop ends no sentences, the tokenizer needs no help with it.
        forms = punkt.abbreviations() if self._passages.abbreviator.applies else []
        return LearntAbbreviations(
            sorted({*old.forms, *forms}),
            sorted({*old.common_words, *punkt.common_words()}),
            self._passages.abbreviator.keeps_full_stop,
        )

    def _groups(self, size: int, typography: Typography | None) -> Iterator[list[list[Token]]]:
        """Endless lists of sentences, each of whole passages with at least `size` tokens in all."""
        sentences: list[list[Token]] = []
        count, gold, taught = 0, self._passages.endless(), self._taught.endless()
        while True:
            is_taught = self._taught_share and self._chance.random() < self._taught_share
            passage = next(taught if is_taught else gold)
            sentences += [_respelled(each, typography) for each in passage]
            count += sum(map(len, passage))
            if count >= size:
                yield sentences
                sentences, count = [], 0

    def fit(
        self,
        updates: int,
        device: torch.device,
        seconds: float = math.inf,
        after_update: Callable[[Tensor, float], None] | None = None,
    ) -> None:
        """`after_update` is given each update's loss for a token, and its learning rate."""
        for passages in self._passages, self._taught:
            passages.plan(updates / self.updates_in_an_epoch)
        sizes = self.segmenter.sizes
        widths = sizes.character_width, sizes.token_width
        taggers = nn.ModuleList(nn.Linear(width, len(self._tags)) for width in widths)
        fit_annotator(
            "segmenter",
            nn.ModuleList([self.segmenter, taggers]).to(device),
            self._losses(updates, taggers, device),
            batch_words=_BATCH_TOKENS,
            learning_rate=self._rate,
            weight_decay=0.2,
            updates=updates,
            seconds=seconds,
            after_update=after_update,
        )

    def _losses(
        self, updates: int, taggers: nn.ModuleList, device: torch.device
    ) -> Iterator[tuple[Tensor, int]]:
        for made, (letters, words, subwords) in enumerate(self._batches(updates)):
            if made >= _TAUGHT_PART * updates:
                self._taught_share = 0
            yield self._loss(letters, words, subwords, taggers, device), len(words.tokens)

    def _batches(self, updates: int) -> Iterator[Batch]:
        mistakes, reader = self._passages.abbreviator.applies, self.segmenter.tokenizer.subwords
        rounds = math.ceil(updates / (_USES * _MOST_KEPT))
        room = max(math.ceil(updates / (_USES * rounds)), _FEWEST_KEPT)
        kept: list[Batch] = []
        for sentences in self._groups(_BATCH_TOKENS, self.segmenter.tokenizer.typography):
            letters = TokenizerBatch(sentences)
            words = SplitterBatch(sentences, self._token_features, self._chance, mistakes)
            if not reader:
                yield letters, words, None
                continue
            subwords = reader.read(letters.codes, letters.gaps)
            kept.append((letters, words, subwords._replace(vectors=subwords.vectors.bfloat16())))
            yield kept[-1]
            if len(kept) == room:
                for _ in range(_USES - 1):
                    yield from self._chance.sample(kept, len(kept))
                kept.clear()

    def _loss(
        self,
        letters: TokenizerBatch,
        words: SplitterBatch,
        subwords: Subwords | None,
        taggers: nn.ModuleList,
        device: torch.device,
    ) -> Tensor:
        def deciding(logits: Tensor, answers: Numbers) -> Tensor:
            gold = torch.from_numpy(answers).to(device, logits.dtype)
            return nn.functional.binary_cross_entropy_with_logits(logits, gold, reduction="sum")

        def tagging(scores: Tensor, tokens: Sequence[Token]) -> Tensor:
            tags = torch.tensor([self._tags.get(each.tag, -1) for each in tokens], device=device)
            return nn.functional.cross_entropy(scores, tags, ignore_index=-1, reduction="sum")

        tokenizer, splitter = self.segmenter.tokenizer, self.segmenter.splitter
        to_letters = to_words = None
        if tokenizer.subwords:
            to_letters, to_words = tokenizer.subwords(subwords)
            to_words = to_words[to_device(last_characters(words.tokens)[1], device)]
        letter_vectors, ends = tokenizer.labeller(letters.features, letters.gaps, to_letters)
        token_vectors, labels = splitter.labeller(words.features, words.gaps, to_words)
        last_letters = letter_vectors[to_device(letters.last, device)]
        side_task = tagging(taggers[0](last_letters), letters.tokens)
        side_task += tagging(taggers[1](token_vectors), words.tokens)
        return (
            deciding(ends[:, 0], letters.ends)
            + deciding(labels, words.labels)
            + splitter.expander.loss(token_vectors, words.tokens)
            + self._settings.tag_weight * side_task
        )


def _respelled(tokens: list[Token], typography: Typography | None) -> list[Token]:
    forms = [each.form for each in tokens]
    plain = typography.plain_words(forms) if typography else forms
    if plain is forms:
        return tokens
    return [token._replace(form=form) for token, form in zip(tokens, plain, strict=True)]


def _flat(sentence: Sentence) -> DependencyTree:
    return DependencyTree.over(sentence, [0] * len(sentence), ["root"] * len(sentence))


def segmentation_scores(segmenter: Segmenter, gold: Sequence[Sentence]) -> dict[str, float]:
    """The F1 of the tokens, words and sentences that it finds in the running text of `gold`."""
    found = (each.sentence(0) for each in segmenter.segments(running_text(gold)))
    scores = ud_scores(map(_flat, gold), map(_flat, found))
    return {key: scores[key] for key in ("tokens_f1", "words_f1", "sentences_f1")}
