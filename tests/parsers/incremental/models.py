"""Small models with random weights that parse word by word."""

import copy

import torch

from parsers.model.config import ModelConfig
from parsers.model.network import Model
from parsers.model.preparation import TransformSettings, prepare
from systems import SYSTEMS, PhraseSystem
from tests.support import TINY, _configured, sample


def random_model(system, scorer="stack_lstm", trees=None, encoder=None, **options):
    config = copy.deepcopy(
        _configured(
            *TINY, "encoder=lstm", "encoder.rank=8", "encoder.subwords=300", f"scorer={scorer}"
        )
    )
    if trees is None:
        cls = SYSTEMS[system]
        phrases = "mrg" if cls.projective else "export"
        trees = sample(phrases if issubclass(cls, PhraseSystem) else "conllu")[:20]
    prepared = prepare(trees, {"type": system}, TransformSettings())
    parts = {"type": system}, encoder or config.encoder, config.scorer, prepared.transforms
    torch.manual_seed(0)
    model = Model.create(ModelConfig(*parts, **options), prepared.trees)
    for part in filter(None, (model.scorer, model.predictor)):
        for parameter in part.parameters():
            parameter.data += 0.2 * torch.randn_like(parameter)
    if model.predictor:  # Only the beam objectives train it, and they are not for such a model.
        model.scorer.state_value.data.zero_()
    return model.eval()
