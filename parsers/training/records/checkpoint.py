"""All that a run needs to go on where it stopped.

`start.safetensors` is written once, with what never changes: the model's config, its vocabularies
and the frozen weights of its encoder. `checkpoint.safetensors` has the rest.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import torch
from safetensors import safe_open
from torch import Tensor, nn
from torch.optim import Optimizer

from parsers.model.committing import current, replacing_files
from parsers.model.migrations import FORMAT_VERSION, Stored, check_version, migrate
from parsers.model.network import Model
from parsers.model.storage import DAMAGE, described, read_tensors, restore_model, write_tensors
from parsers.runtime.out_of_memory import is_out_of_memory
from parsers.runtime.records import CHECKPOINT, START
from parsers.training.loop.state import TrainerState
from treebanks.errors import Location, TreeshiftError


def save_checkpoint(
    folder: Path, model: Model, modules: nn.Module, optimizer: Optimizer, at: TrainerState
) -> None:
    """`modules` holds the model, and whatever else is trained or averaged with it."""
    frozen = set(map(id, _frozen(model).values()))
    weights = modules.state_dict(keep_vars=True)
    tensors = {f"weights/{name}": each for name, each in weights.items() if id(each) not in frozen}
    for number, state in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{number}/{name}": value for name, value in state.items()}
    metadata = {"format_version": str(FORMAT_VERSION), "position": json.dumps(asdict(at))}
    with replacing_files(folder) as staged:
        if not (folder / START).exists():
            _save_start(model, staged / START)
        write_tensors(tensors, staged / CHECKPOINT, metadata)


def _frozen(model: Model) -> dict[str, Tensor]:
    parameters = model.encoder.named_parameters("encoder", remove_duplicate=False)
    return {name: each for name, each in parameters if not each.requires_grad}


def _save_start(model: Model, path: Path) -> None:
    parts = [name for name, _ in model.named_children()]
    description = json.dumps([described(model), model.vocabularies(), parts]).encode()
    as_tensor = torch.frombuffer(bytearray(description), dtype=torch.uint8)
    write_tensors({"description": as_tensor, **_frozen(model)}, path)


def read_state(folder: Path) -> TrainerState:
    path = current(folder, CHECKPOINT)
    with _reading(path), safe_open(path, "pt") as file:
        check_version(int(file.metadata()["format_version"]), path)
        return TrainerState(**json.loads(file.metadata()["position"]))


def read_start(folder: Path) -> Model | None:
    """The model that is being trained, ready for `load_checkpoint`, if the run has stored it."""
    path = current(folder, START)
    if not path.exists():
        return None
    with _reading(path):
        tensors = read_tensors(path)
        config, vocabularies, parts = json.loads(tensors.pop("description").numpy().tobytes())
        model = restore_model(config, vocabularies, path)
        for name in parts:  # The optimizer's state is numbered in this order.
            part = getattr(model, name)
            delattr(model, name)
            setattr(model, name, part)
        model.encoder.begin_training(exact=True)
        for name, weights in _frozen(model).items():
            weights.copy_(tensors[name])
    return model


def load_checkpoint(folder: Path, modules: nn.Module, optimizer: Optimizer) -> None:
    path = folder / CHECKPOINT
    weights: dict[str, Tensor] = {}
    is_older = not (folder / START).exists()
    if not is_older:
        everything = modules.named_parameters(remove_duplicate=False)
        weights = {name: each for name, each in everything if not each.requires_grad}
    states: dict[int, dict[str, Tensor]] = {}
    with _reading(path):
        with safe_open(path, "pt") as file:
            version = int(file.metadata()["format_version"])
        migrate(stored := Stored(tensors=read_tensors(path)), version, path)
        for key, tensor in stored.tensors.items():
            group, _, name = key.partition("/")
            if group == "weights":
                weights[name] = tensor
            else:
                number, _, name = name.partition("/")
                states.setdefault(int(number), {})[name] = tensor.clone()
        if is_older:  # Its segmenter has been dealt with: see older_runs.py.
            weights = {name: each for name, each in weights.items() if ".segmenter." not in name}
            weights |= {n: each for n, each in modules.state_dict().items() if ".segmenter." in n}
        modules.load_state_dict(weights)
        optimizer.load_state_dict(optimizer.state_dict() | {"state": states})


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        if is_out_of_memory(error):
            raise
        raise TreeshiftError(
            f"the checkpoint is damaged, or is of another model ({type(error).__name__})",
            "Start a new run from the best model so far, with init= and another output folder.",
            Location(str(path)),
        ) from None
