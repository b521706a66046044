"""The model that a run starts with: a new one, or one that is grown from `init=`."""

from dataclasses import asdict

import torch

from parsers.annotators.lemmatizer import Lemmatizer
from parsers.encoders.bilstm import BiLSTMEncoder
from parsers.model.config import ModelConfig
from parsers.model.growth import copy_weights, extend_vocabularies
from parsers.model.network import Model
from parsers.model.preparation import prepare
from parsers.runtime.options import require_one_of
from parsers.training.config import TrainConfig
from parsers.training.data.corpus import Corpus
from parsers.training.distillation.vectors import pass_on_vectors
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.setup.fine_tuning import tuned_config
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.sentence import TAG_COLUMNS


def new_model(config: TrainConfig, corpus: Corpus) -> tuple[Model, Corpus]:
    """An untrained model, and the corpus after that model's transforms."""
    torch.manual_seed(config.seed)
    for column in config.gold_tags:
        require_one_of("gold_tags", column, ("lemmas", *TAG_COLUMNS))
    prepared = prepare(corpus.surveyed, config.system, config.transforms)
    parts = config.system, config.encoder, config.scorer, prepared.transforms, config.gold_tags
    model = Model.create(ModelConfig(*parts, tagger=asdict(config.tagger)), prepared.trees)
    _add_teachers_vectors(model, corpus, config)
    corpus = corpus.transformed(model, prepared.trees)
    _build_lemmatizer(model, corpus, config.trainer)
    return model, corpus


def grown_model(
    start: Model, config: TrainConfig, corpus: Corpus, extends_vocabularies: bool
) -> tuple[Model, Corpus]:
    """A copy of `start` with room for the corpus, and the corpus after its transforms."""
    if type(corpus.surveyed[0]) is not start.tree_type:
        raise TreeshiftError(
            "the model to start from was trained on another kind of tree", "Leave out init=."
        )
    if not config.trains_parser:
        start.tagger.add_combinations(corpus.surveyed, start.tagger)
        return start, corpus
    torch.manual_seed(config.seed)
    corpus = corpus.transformed(start)
    model = start
    if extends_vocabularies:
        model = extend_vocabularies(start, corpus.surveyed, tuned_config(start.config, config))
    _build_lemmatizer(model, corpus, config.trainer)
    # It stands until the end of the run, and longer if the dev set is too small to fit a new one.
    model.calibration = start.calibration if config.trainer.calibration_words else None
    return model, corpus


def _add_teachers_vectors(model: Model, corpus: Corpus, config: TrainConfig) -> None:
    """Vectors from `encoder.vectors=` take their place."""
    encoder, size = model.encoder, config.distillation.vectors
    if config.teacher and size and isinstance(encoder, BiLSTMEncoder) and not encoder.vectors:
        most = config.encoder["max_vectors"]
        pass_on_vectors(config.teacher, encoder, corpus.surveyed, size, most)


def _build_lemmatizer(model: Model, corpus: Corpus, settings: TrainerSettings) -> None:
    """A lemmatizer that is not to be trained is dropped: the encoder would drift from it."""
    old, model.lemmatizer = model.lemmatizer, None
    possible = model.encoder.size and "lemmas" not in model.config.gold_tags
    if not (settings.lemma_weight and possible and model.tree_type is DependencyTree):
        return
    gold = corpus.gold + corpus.completed
    vocabulary = Lemmatizer.survey(gold, old, settings.lemma_joints, corpus.model_labelled)
    if vocabulary["dictionary"]:
        model.lemmatizer = Lemmatizer(vocabulary, model.encoder.size)
        if old:
            copy_weights(model.lemmatizer, old)
