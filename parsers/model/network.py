"""A system with its encoder, tagger, scorer and transforms: all that a model folder holds."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from parsers.annotators.enhancer.enhancer import Enhancer
from parsers.annotators.lemmatizer import Lemmatizer
from parsers.annotators.lexicon import Lexicon
from parsers.annotators.segments.segmenter import Segmenter
from parsers.annotators.tagger import Tagger, TaggerSettings
from parsers.encoders import ENCODERS, Encoder
from parsers.model.calibration import Calibration
from parsers.model.config import (
    ModelConfig,
    build_system,
    build_transform,
    restore_encoder,
    restore_system,
)
from parsers.model.conventions import Treebank, Treebanks
from parsers.model.preparation import inverted
from parsers.model.segmenting import restore_segmenter
from parsers.model.word_by_word import predictor_for, prepare_parts, system_for
from parsers.runtime.new_label_mask import NewLabelMask
from parsers.runtime.options import choose
from parsers.scorers import SCORERS
from systems import Inventory, System
from systems.tensors import to_device
from systems.unroll import by_length
from treebanks.errors import TreeshiftError
from treebanks.packed import TreeList
from treebanks.phrase import PhraseTree
from treebanks.sentence import TAG_COLUMNS, Sentence, places_by_treebank
from treebanks.transforms import DependencyEncoding

_GPU_BATCH_SCALE = 12
"""A GPU encodes batches this many times as large as a CPU's, to make up for its launches."""


class Model(nn.Module):
    def __init__(
        self, config: ModelConfig, system: System[Any], encoder: Encoder, tags: dict[str, list[str]]
    ) -> None:
        super().__init__()
        self.config = config
        self.system = system = system_for(config, system, encoder)
        self.transforms = list(map(build_transform, config.transforms))
        self.encoder = encoder
        self.tagger = Tagger(tags, encoder.size, TaggerSettings(**config.tagger), config.grown)
        cls, options = choose(SCORERS, config.scorer)
        if not encoder.size and cls.reads_vectors:
            raise TreeshiftError("the scorer would see no words", "Use encoder=bilstm.")
        self.scorer = cls(system, encoder.size, **options)
        if config.grown and self.scorer.learns_by_gradient:
            self.scorer.gate = NewLabelMask(*self.scorer.allowed.shape)
        self.predictor = predictor_for(self.scorer, encoder)
        """Only a generative model has one."""
        self.lemmatizer: Lemmatizer | None = None
        self.segmenter: Segmenter | None = None
        self.enhancer: Enhancer | None = None
        self.treebanks: Treebanks | None = None
        """Only a model of several treebanks has them. Its own annotators serve unnamed input."""
        self.followed: str | None = None
        """The treebank that all input is taken to be from, in the result of `following`."""
        self.lexicon = Lexicon()
        self.calibration: Calibration | None = None
        """It is valid only for these weights, so code that changes them must drop it."""

    @classmethod
    def create(cls, config: ModelConfig, trees: Sequence[Any]) -> "Model":
        """An untrained model for trees that have been through the config's transforms."""
        encoder_class, options = choose(ENCODERS, config.encoder)
        system = build_system(config.system, trees)
        encoder = encoder_class.create(trees, config.gold_tags, options)
        config.scorer = SCORERS[config.scorer["type"]].complete(system, config.scorer)
        prepare_parts(config, system, encoder, trees)
        predicted = _predicted_columns(config, encoder)
        model = cls(config, system, encoder, Tagger.survey(trees, predicted))
        model.tagger.add_combinations(trees)
        model._check_inputs(predicted, trees)
        return model

    def _check_inputs(self, predicted: list[str], trees: Sequence[Any]) -> None:
        """Refuse to train on annotation that will not be there at parsing time."""
        needed = set(self.scorer.columns)
        if not needed and not self.encoder.size:
            raise TreeshiftError("the scorer would see no words", "Add a feature that reads one.")
        if "tags" in needed:
            needed.add("upos" if Tagger.survey(trees, ["upos"]) else "xpos")
        if missing := sorted(needed - {"words", "tags", *predicted, *self.config.gold_tags}):
            raise TreeshiftError(
                f"the features read {', '.join(missing)}, which nothing predicts",
                f"Add gold_tags=[{','.join(missing)}], or for tags use encoder=bilstm.",
            )

    @classmethod
    def restore(cls, config: ModelConfig, vocabularies: dict[str, Any]) -> "Model":
        """Rebuild a saved model from its vocabularies. Its weights are still to be loaded."""
        system = restore_system(config.system, Inventory(**vocabularies["system"]))
        encoder = restore_encoder(config.encoder, vocabularies["encoder"])
        model = cls(config, system, encoder, vocabularies["tags"])
        model.tagger.combinations = vocabularies["tag_combinations"]
        model.lexicon = Lexicon(**vocabularies["lexicon"])
        if vocabularies["lemmatizer"]:
            model.lemmatizer = Lemmatizer(vocabularies["lemmatizer"], encoder.size)
        if vocabularies["segmenter"]:
            model.segmenter = restore_segmenter(vocabularies["segmenter"], encoder)
        if vocabularies["enhancer"]:
            model.enhancer = Enhancer.restore(vocabularies["enhancer"])
        if vocabularies["calibration"]:
            model.calibration = Calibration(**vocabularies["calibration"])
        if records := vocabularies["treebanks"]:
            model.treebanks = Treebanks([Treebank.restore(each, encoder.size) for each in records])
        return model

    @property
    def treebank_names(self) -> list[str]:
        return list(self.treebanks.by_name) if self.treebanks else []

    def following(self, name: str | None) -> "Model":
        """A model for parsing only, with the conventions of one treebank and these weights."""
        if name is None:
            return self
        if not self.treebanks:
            raise TreeshiftError(
                "the model was trained on one treebank, so there is none to choose",
                "Name no treebank.",
            )
        treebank, device = self.treebanks[name], self.scorer.allowed.device
        own = treebank.conventions
        system = restore_system(self.config.system, own.narrowed(self.system.inventory))
        model = Model(self.config, system, self.encoder, own.tags)
        model.scorer.load_state_dict(self.scorer.state_dict())
        model.tagger.copy_from(self.tagger)
        model.predictor, model.lemmatizer = self.predictor, treebank.lemmatizer
        if treebank.segmenter:
            model.segmenter = treebank.segmenter.built(self.encoder).to(device).eval()
        model.enhancer = self.enhancer if own.has_graphs else None
        model.treebanks, model.followed = Treebanks([treebank]), name
        model.lexicon, model.calibration = self.lexicon, self.calibration
        for part in model.scorer, model.tagger:
            part.to(device).eval()
        return model

    @property
    def predicted_columns(self) -> list[str]:
        return _predicted_columns(self.config, self.encoder)

    @property
    def tree_type(self) -> Any:
        """The class of the model's output trees, once the transforms are undone."""
        encoded = any(isinstance(each, DependencyEncoding) for each in self.transforms)
        return PhraseTree if encoded else self.system.tree_type

    def transformed(self, trees: Sequence[Any]) -> TreeList:
        """Gold trees as the system should see them."""
        result = TreeList(trees)
        for transform in self.transforms:
            result = result.map(transform.apply)
        return result

    def prepared(self, sentences: Sequence[Sentence]) -> list[Sentence]:
        """Sentences to parse, as the system should see them."""
        result = list(sentences)
        for transform in self.transforms:
            result = list(map(transform.prepare, result))
        return result

    def restored(self, tree: Any) -> Any:
        """A tree of the system's, with the transforms undone."""
        return inverted(tree, self.transforms)

    def encode_batch(self, sentences: Sequence[Sentence]) -> Tensor:
        """[words, size] the encoder's vectors, with the embedding of each sentence's treebank."""
        return self.with_treebanks(self.encoder(sentences), sentences)

    def with_treebanks(self, vectors: Tensor, sentences: Sequence[Sentence]) -> Tensor:
        """Apply the embedding of each sentence's treebank to its vectors [words, size]."""
        if not self.treebanks:
            return vectors
        names = [self.followed or each.treebank for each in sentences]
        return self.treebanks(vectors, names, list(map(len, sentences)))

    def lemma_loss(self, vectors: Tensor, trees: Sequence[Sentence]) -> Tensor:
        """A tree teaches the lemmatizer of its treebank. An unnamed one teaches the model's own."""
        total = vectors.new_zeros(())
        if not self.treebanks:
            return self.lemmatizer.loss(vectors, trees) if self.lemmatizer else total
        parts = vectors.split(list(map(len, trees)))
        for name, places in places_by_treebank(trees).items():
            if lemmatizer := self.treebanks.by_name.get(name, self).lemmatizer:
                selected = torch.cat([parts[place] for place in places])
                total = total + lemmatizer.loss(selected, [trees[place] for place in places])
        return total

    def encode(self, sentences: Sequence[Sentence]) -> Tensor:
        """[words, size] for any number of sentences, which are encoded in batches by length."""
        encoder = self.encoder
        tokens = encoder.batch_tokens * (1 if self.scorer.allowed.is_cpu else _GPU_BATCH_SCALE)
        batches = by_length(list(map(encoder.length, sentences)), tokens)
        if len(batches) == 1:
            return self.encode_batch(sentences)
        encoder.fill_cache(sentences)
        vectors = torch.cat([self.encode_batch([sentences[i] for i in batch]) for batch in batches])
        order = list(chain.from_iterable(batches))
        if order == sorted(order):
            return vectors
        owners = np.repeat(order, [len(sentences[index]) for index in order])
        return vectors.index_select(0, to_device(owners.argsort(kind="stable"), vectors.device))

    def weights_to_save(self) -> dict[str, Tensor]:
        """The model's state, with any adapters merged into the encoder's weights."""
        ours = {k: v for k, v in self.state_dict().items() if not k.startswith("encoder.")}
        return ours | {f"encoder.{k}": v for k, v in self.encoder.weights_to_save().items()}

    def vocabularies(self) -> dict[str, Any]:
        return {
            "system": asdict(self.system.inventory),
            "encoder": self.encoder.vocabulary,
            "tags": self.tagger.tags,
            "tag_combinations": self.tagger.combinations,
            "lexicon": asdict(self.lexicon),
            "lemmatizer": self.lemmatizer and self.lemmatizer.vocabulary,
            "segmenter": self.segmenter and self.segmenter.record(),
            "enhancer": self.enhancer and self.enhancer.record(),
            "calibration": self.calibration and asdict(self.calibration),
            "treebanks": self.treebanks and self.treebanks.records(),
        }


def _predicted_columns(config: ModelConfig, encoder: Encoder) -> list[str]:
    return [name for name in TAG_COLUMNS if encoder.size and name not in config.gold_tags]
