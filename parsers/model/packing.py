"""A model as plain data, for `pickle`. It holds what the model's folder would."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from parsers.model.network import Model
from parsers.model.storage import described, restore_model


@dataclass
class Packed:
    description: str
    """The config and the vocabularies, as JSON."""
    weights: dict[str, np.ndarray]
    """Arrays, because `multiprocessing` would open a file of shared memory for each tensor."""
    classes: list[type]
    """Unpickling these imports their modules, which registers the parts that came from plugins."""


def pack(model: Model) -> Packed:
    description = json.dumps([described(model), model.vocabularies()])
    weights = {name: value.numpy(force=True) for name, value in model.weights_to_save().items()}
    parts = model.encoder, model.scorer, *model.transforms
    return Packed(description, weights, [model.system.registered_class, *map(type, parts)])


def unpack(packed: Packed) -> Model:
    config, vocabularies = json.loads(packed.description)
    model = restore_model(config, vocabularies, Path())
    # Some libraries unpickle arrays as read-only, and torch wants to be able to write.
    arrays = {name: np.require(value, requirements="W") for name, value in packed.weights.items()}
    model.load_state_dict({name: torch.from_numpy(value) for name, value in arrays.items()})
    return model.eval()
