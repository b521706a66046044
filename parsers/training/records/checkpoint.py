"""All that a run needs to go on where it stopped.

`start.safetensors` is written once, with what never changes: the model's config, its vocabularies
and the frozen weights of its encoder. `checkpoint.safetensors` has the rest.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from torch import Tensor, nn
from torch.optim import Optimizer

from parsers.model.committing import current, replacing_files
from parsers.model.migrations import FORMAT_VERSION, check_version
from parsers.model.network import Model
from parsers.model.storage import DAMAGE, described, read_tensors, restore_model, write_tensors
from parsers.runtime.out_of_memory import is_out_of_memory
from parsers.runtime.records import CHECKPOINT, START
from parsers.training.records.older_runs import upgrade_checkpoint
from treebanks.errors import Location, TreeshiftError


@dataclass
class TrainerState:
    """How far a run has come. Random state and data order follow from this and the seed."""

    updates: int = 0
    """The updates of all stages so far, which are the steps of the curves."""
    seconds: float = 0.0
    """The time spent on training, without the set-up."""
    best: dict[str, Any] = field(default_factory=dict)
    """The dev scores of the saved model."""
    start: dict[str, Any] = field(default_factory=dict)
    """The dev scores of the model from `init=`."""
    dev_sha256: str = ""
    """The checksum of the trees that those scores are for."""
    sums: dict[str, Any] = field(default_factory=dict)
    """The loss, words and so on, summed since the last point on the curves."""
    scaler: dict[str, Any] = field(default_factory=dict)
    """The state of fp16's gradient scaler."""

    stage: int = 0
    """The index of the present stage. All the fields below are about that stage."""
    earlier_updates: int = 0
    earlier_seconds: float = 0.0
    epoch: int = 0
    batch: int = 0
    """Updates made in this epoch."""
    evaluations: int = 0
    since_best: int = 0
    finished: bool = False

    @property
    def stage_updates(self) -> int:
        return self.updates - self.earlier_updates

    def start_next_stage(self) -> None:
        self.stage, self.finished = self.stage + 1, False
        self.earlier_updates, self.earlier_seconds = self.updates, self.seconds
        self.epoch = self.batch = self.evaluations = self.since_best = 0


def save_checkpoint(
    folder: Path, model: Model, modules: nn.Module, optimizer: Optimizer, state: TrainerState
) -> None:
    """`modules` holds the model, and whatever else is trained or averaged with it."""
    frozen = set(map(id, _frozen(model).values()))
    weights = modules.state_dict(keep_vars=True)
    tensors = {f"weights/{name}": each for name, each in weights.items() if id(each) not in frozen}
    for number, moments in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{number}/{name}": value for name, value in moments.items()}
    metadata = {"format_version": str(FORMAT_VERSION), "position": json.dumps(asdict(state))}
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
    path, present = folder / CHECKPOINT, modules.state_dict(keep_vars=True)
    weights = {name: each for name, each in present.items() if not each.requires_grad}
    moments: dict[int, dict[str, Tensor]] = {}
    with _reading(path):
        for key, tensor in upgrade_checkpoint(read_tensors(path), path, modules, optimizer).items():
            group, _, name = key.partition("/")
            if group == "weights":
                weights[name] = tensor
            else:
                number, _, name = name.partition("/")
                moments.setdefault(int(number), {})[name] = tensor.clone()
        modules.load_state_dict(weights)
        optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})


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
