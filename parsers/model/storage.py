"""The model folder: JSON and safetensors only, so that opening one runs none of its contents."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from safetensors import SafetensorError
from safetensors.torch import load_file, save_file
from torch import Tensor

from parsers.annotators.segments.segmenter import Segmenter
from parsers.model.config import ModelConfig
from parsers.model.network import Model
from parsers.runtime.records import write_json
from treebanks.errors import Location, TreeshiftError
from treebanks.files import replacing

FORMAT_VERSION = 2
"""Version 1 needs no rewriting: each key that it lacks has a default, which is what it did."""
CONFIG, VOCABULARIES, WEIGHTS = "config.json", "vocabularies.json", "weights.safetensors"
DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RuntimeError,
    SafetensorError,
)


def write_tensors(
    tensors: dict[str, Tensor], path: Path, metadata: dict[str, str] | None = None
) -> None:
    written, storages = {}, set()
    for name, value in tensors.items():
        value = value.detach().cpu().contiguous()
        storage = value.untyped_storage().data_ptr()
        # safetensors refuses tensors that share memory, as tied weights do.
        written[name] = value.clone() if storage in storages else value
        storages.add(storage)
    with replacing(path) as temporary:
        save_file(written, temporary, metadata)


def save_vocabularies(model: Model, folder: Path) -> None:
    write_json(model.vocabularies(), folder / VOCABULARIES, indent=None)


def save_model(model: Model, folder: Path) -> None:
    save_vocabularies(model, folder)
    write_tensors(model.weights_to_save(), folder / WEIGHTS)
    write_json({"format_version": FORMAT_VERSION, **asdict(model.config)}, folder / CONFIG)


def check_version(version: Any, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise TreeshiftError(
            f"this has format version {version}, newer than this Treeshift's {FORMAT_VERSION}",
            "Upgrade Treeshift.",
            Location(str(path)),
        )


def load_model(folder: Path) -> Model:
    path = folder / CONFIG
    if not path.is_file():
        raise TreeshiftError(
            f"this is not a model folder: it has no {CONFIG}"
            if folder.exists()
            else "no such folder",
            "Give the output folder of `treeshift train`.",
            Location(str(folder)),
        )
    try:
        settings = json.loads(path.read_text("utf-8"))
        check_version(settings.pop("format_version"), folder)
        config = ModelConfig(**settings)
        path = folder / VOCABULARIES
        model = Model.restore(config, json.loads(path.read_text("utf-8")))
        path = folder / WEIGHTS
        model.load_state_dict(load_file(path))
    except TreeshiftError as error:
        error.where = error.where or Location(str(folder))
        raise
    except DAMAGE as error:
        raise TreeshiftError(
            f"the model is damaged ({type(error).__name__}: {' '.join(str(error).split())[:200]})",
            "Copy the whole folder again, or train it again.",
            Location(str(path)),
        ) from None
    return model.eval()


def load_segmenter(folder: Path) -> Segmenter:
    segmenter = load_model(folder).segmenter
    if segmenter is None:
        raise TreeshiftError(
            "this model has no segmenter to lend",
            "Name one that was trained on dependencies, with segmenter.updates above 0.",
            Location(str(folder)),
        )
    return segmenter
