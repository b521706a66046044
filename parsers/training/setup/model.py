"""The model that a run starts with: a new one, or one that is grown from `init=`."""

import copy
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import torch

from parsers.annotators.lemmatizer import Lemmatizer
from parsers.encoders.bilstm import BiLSTMEncoder
from parsers.encoders.pretrained import PretrainedEncoder
from parsers.model.config import ModelConfig
from parsers.model.conventions import Treebank, Treebanks
from parsers.model.growth import copy_weights, extend_vocabularies
from parsers.model.network import Model
from parsers.model.preparation import prepare
from parsers.model.storage import cloned
from parsers.runtime.options import require_one_of
from parsers.training.config import TrainConfig
from parsers.training.data.corpus import Corpus
from parsers.training.distillation.vectors import pass_on_vectors
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.setup.several_treebanks import fair_sample, surveyed_conventions
from treebanks.dependency import DependencyTree
from treebanks.errors import TreeshiftError
from treebanks.metrics.predicted import filled_columns
from treebanks.sentence import TAG_COLUMNS, group_by_treebank


def build_model(config: TrainConfig, corpus: Corpus, init: Model | None) -> tuple[Model, Corpus]:
    """The model to train, and the corpus after that model's transforms."""
    torch.manual_seed(config.seed)
    config = copy.deepcopy(config)  # A model owns its options, and completes some of them.
    return _grown_model(init, config, corpus) if init else _new_model(config, corpus)


def _new_model(config: TrainConfig, corpus: Corpus) -> tuple[Model, Corpus]:
    for column in config.gold_tags:
        require_one_of("gold_tags", column, ("lemmas", *TAG_COLUMNS))
    prepared = prepare(corpus.surveyed, config.system, config.transforms)
    parts = config.system, config.encoder, config.scorer, prepared.transforms, config.gold_tags
    options = ModelConfig(*parts, tagger=asdict(config.tagger))
    options.lookahead, options.generative = config.lookahead, config.generative
    model = Model.create(options, prepared.trees)
    _add_teachers_vectors(model, corpus, config)
    corpus = corpus.transformed(model, prepared.trees)
    _add_annotators(model, corpus, config.trainer, is_grown=False)
    return model, corpus


def _grown_model(start: Model, config: TrainConfig, corpus: Corpus) -> tuple[Model, Corpus]:
    """A copy of `start` with room for the words and labels of the corpus."""
    if type(corpus.surveyed[0]) is not start.tree_type:
        raise TreeshiftError(
            "the model to start from was trained on another kind of tree", "Leave out init=."
        )
    if not config.trains_parser:
        start.tagger.add_combinations(corpus.surveyed, start.tagger)
        return start, corpus
    corpus = corpus.transformed(start)
    options = replace(start.config, encoder=config.encoder, scorer=config.scorer)
    model = extend_vocabularies(start, corpus.surveyed, options)
    _add_annotators(model, corpus, config.trainer, is_grown=True)
    # It stands until the end of the run, and longer if the dev set is too small to fit a new one.
    model.calibration = start.calibration if config.trainer.calibration_words else None
    return model, corpus


def baseline_of(start: Model, grown: Model, beam: int | None) -> Model:
    """The model to score as step 0 of fine-tuning, which gives the trees that `start` gives.

    That is the grown model, unless it has parts that know nothing yet.
    """
    is_alike = (
        grown.scorer.learns_by_gradient
        and bool(grown.lemmatizer) == bool(start.lemmatizer)
        and grown.tagger.tags.keys() == start.tagger.tags.keys()
    )
    baseline = grown if is_alike or grown is start else cloned(start)
    baseline.config.beam = beam or start.config.beam
    return baseline


def require_readable(model: Model, trees: Sequence[Any], max_unknown: float) -> None:
    """Refuse a pretrained encoder whose tokenizer does not know the script of the treebank."""
    if not isinstance(encoder := model.encoder, PretrainedEncoder):
        return
    words = (word for tree in trees for word in tree.words)
    if (share := encoder.subwords.unknown_share(words)) > max_unknown:
        raise TreeshiftError(
            f"{share:.0%} of the training text is unknown to the encoder's tokenizer",
            "Give encoder.name= a model of this language, or a multilingual one such as "
            "FacebookAI/xlm-roberta-base. To train this one anyway, give data.max_unknown=1.",
        )


def _add_teachers_vectors(model: Model, corpus: Corpus, config: TrainConfig) -> None:
    """Give the student the teacher's word vectors, unless it has some from `encoder.vectors=`."""
    encoder, size = model.encoder, config.distillation.vectors
    if config.teacher and size and isinstance(encoder, BiLSTMEncoder) and not encoder.vectors:
        most = config.encoder["max_vectors"]
        pass_on_vectors(config.teacher, encoder, corpus.surveyed, size, most)


def _add_annotators(
    model: Model, corpus: Corpus, settings: TrainerSettings, is_grown: bool
) -> None:
    """Give the model its lemmatizer, and its treebanks if the corpus or the model has several."""
    gold, old = group_by_treebank(corpus.gold + corpus.completed), model.lemmatizer
    lemmatizer = partial(_lemmatizer, model, settings)
    if len(gold) == 1 and not model.treebanks:
        (trees,) = gold.values()
        model.lemmatizer = lemmatizer(trees, old, corpus.model_labelled)
        return
    model.lemmatizer = lemmatizer(fair_sample(gold.values()), old, corpus.model_labelled)
    treebanks = model.treebanks.by_name.copy() if model.treebanks else {}
    for name, trees in gold.items():
        if not name:
            continue
        before = treebanks.get(name)
        conventions = surveyed_conventions(model, trees, before.conventions if before else None)
        treebank = before or Treebank(name, conventions, model.encoder.size)
        treebank.conventions = conventions
        if is_grown and not before:  # It starts with what the model does for unnamed input.
            treebank.keep_segmenter(model.segmenter)
            treebank.lemmatizer = old if "lemmas" in filled_columns(trees) else None
        treebank.lemmatizer = lemmatizer(trees, treebank.lemmatizer)
        treebanks[name] = treebank
    if not model.lemmatizer:
        for treebank in treebanks.values():
            treebank.lemmatizer = None
    model.treebanks = Treebanks(list(treebanks.values()))


def _lemmatizer(
    model: Model,
    settings: TrainerSettings,
    gold: Sequence[Any],
    old: Lemmatizer | None,
    model_labelled: Sequence[Any] = (),
) -> Lemmatizer | None:
    """A lemmatizer that is not to be trained is dropped: the encoder would drift from it."""
    possible = model.encoder.size and "lemmas" not in model.config.gold_tags
    if not (settings.lemma_weight and possible and model.tree_type is DependencyTree):
        return None
    vocabulary = Lemmatizer.survey(gold, old, settings.lemma_joints, model_labelled)
    if not vocabulary["dictionary"]:
        return None
    lemmatizer = Lemmatizer(vocabulary, model.encoder.size)
    if old:
        copy_weights(lemmatizer, old)
    return lemmatizer
