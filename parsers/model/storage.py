"""The model folder: JSON and safetensors only, so that opening one runs none of its contents."""

import copy
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file
from torch import Tensor

from parsers.annotators.segments.segmenter import Segmenter
from parsers.model.committing import current, replacing_files
from parsers.model.config import ModelConfig
from parsers.model.integrity import broken_weights, checksum
from parsers.model.migrations import FORMAT_VERSION, Stored, check_version, migrate
from parsers.model.network import Model
from parsers.model.segmenting import lent
from parsers.runtime.local_paths import hidden, with_paths
from parsers.runtime.out_of_memory import is_out_of_memory
from parsers.runtime.records import CONFIG, VOCABULARIES, WEIGHTS, write_json
from parsers.runtime.schema import declared_keys
from treebanks.errors import Location, TreeshiftError, gist

MODEL_FILES = (CONFIG, VOCABULARIES, WEIGHTS)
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
    """Save tensors with a checksum. `path` should be in a folder from `replacing_files`."""
    written, storages = {}, set()
    for name, value in tensors.items():
        value = value.detach().cpu().contiguous()
        storage = value.untyped_storage().data_ptr()
        # safetensors refuses tensors that share memory, as tied weights do.
        written[name] = value.clone() if storage in storages else value
        storages.add(storage)
    path.touch()
    mode = path.stat().st_mode  # safetensors would let only the owner read the file.
    try:
        save_file(written, path, (metadata or {}) | {"crc32": checksum(written)})
    except SafetensorError as error:
        raise OSError(gist(error)) from None
    path.chmod(mode)


def read_tensors(path: Path) -> dict[str, Tensor]:
    """Raises `ValueError` if the file fails its checksum, or has none and is plainly damaged."""
    with safe_open(path, "pt") as file:
        tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        stored = (file.metadata() or {}).get("crc32")
    if stored and stored != checksum(tensors):
        raise ValueError("the weights do not match their checksum")
    for name in () if stored else tensors:
        if not tensors[name].isfinite().all():
            raise ValueError(f"{name} holds NaN or infinity")
    return tensors


def save_vocabularies(model: Model, folder: Path) -> None:
    write_json(model.vocabularies(), folder / VOCABULARIES, indent=None)


def described(model: Model) -> dict[str, Any]:
    """The contents of `config.json`."""
    config = with_paths(hidden, asdict(model.config), declared_keys(ModelConfig))
    return {"format_version": FORMAT_VERSION, **config}


def require_sound(model: Model) -> None:
    if broken := broken_weights(model):
        raise TreeshiftError(f"cannot save a model whose {broken[0]} holds NaN or infinity")


def save_model(model: Model, folder: Path) -> None:
    """Save atomically: if this is interrupted, the folder has its old model or the new one."""
    require_sound(model)
    with replacing_files(folder) as staged:
        save_vocabularies(model, staged)
        write_tensors(model.weights_to_save(), staged / WEIGHTS)
        write_json(described(model), staged / CONFIG)


def restore_model(config: dict[str, Any], vocabularies: dict[str, Any], path: Path) -> Model:
    """The model of these two JSON files, of any format, with its weights still to be loaded."""
    migrate(Stored(config, vocabularies), config.pop("format_version"), path)
    return Model.restore(ModelConfig(**config), vocabularies)


def cloned(model: Model) -> Model:
    """The copy that saving and loading would give: on the CPU, and with nothing compiled."""
    clone = restore_model(described(model), copy.deepcopy(model.vocabularies()), Path())
    clone.load_state_dict(model.weights_to_save())
    return clone.eval()


def load_model(folder: Path) -> Model:
    path = current(folder, CONFIG)
    if not path.is_file():
        raise TreeshiftError(
            f"this is not a model folder: it has no {CONFIG}"
            if folder.exists()
            else "no such folder",
            "Give the output folder of `treeshift train`.",
            Location(str(folder)),
        )
    try:
        config = json.loads(path.read_text("utf-8"))
        check_version(version := config["format_version"], folder)
        path = current(folder, VOCABULARIES)
        model = restore_model(config, json.loads(path.read_text("utf-8")), folder)
        path = current(folder, WEIGHTS)
        migrate(weights := Stored(tensors=read_tensors(path)), version, folder)
        model.load_state_dict(weights.tensors)
    except TreeshiftError as error:
        error.where = error.where or Location(str(folder))
        raise
    except DAMAGE as error:
        if is_out_of_memory(error):
            raise
        raise TreeshiftError(
            f"the model is damaged ({type(error).__name__}: {' '.join(str(error).split())[:200]})",
            "Copy the whole folder again, or train it again.",
            Location(str(path)),
        ) from None
    return model.eval()


def load_segmenter(folder: Path, treebank: str | None = None) -> Segmenter:
    """A model of several treebanks lends the segmenter of `treebank`, if it has that one."""
    model = load_model(folder)
    segmenter = model.following(treebank if treebank in model.treebank_names else None).segmenter
    if segmenter is None:
        raise TreeshiftError(
            "this model has no segmenter to lend",
            "Name one that was trained with segmenter.updates above 0.",
            Location(str(folder)),
        )
    return lent(segmenter, model.config.encoder)
