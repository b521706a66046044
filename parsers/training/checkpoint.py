"""All that a run needs to go on where it stopped, in one safetensors file."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from safetensors import safe_open
from torch import Tensor, nn
from torch.optim import Optimizer

from parsers.model.storage import DAMAGE, FORMAT_VERSION, check_version, write_tensors
from treebanks.errors import Location, TreeshiftError

CHECKPOINT = "checkpoint.safetensors"


@dataclass
class TrainerState:
    """How far a run has come. Random state and data order follow from this and the seed."""

    epoch: int = 0
    batch: int = 0
    """Updates made in this epoch."""
    updates: int = 0
    seconds: float = 0.0
    """Spent on training, without the set-up."""
    best: dict[str, Any] = field(default_factory=dict)
    """The dev scores of the saved model."""
    since_best: int = 0
    finished: bool = False
    sums: dict[str, float] = field(default_factory=dict)
    """Of the loss, words and so on since the last dev score."""
    scaler: dict[str, Any] = field(default_factory=dict)


def save_checkpoint(
    folder: Path, modules: nn.Module, optimizer: Optimizer, at: TrainerState
) -> None:
    tensors = {f"weights/{name}": value for name, value in modules.state_dict().items()}
    for number, state in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{number}/{name}": value for name, value in state.items()}
    metadata = {"format_version": str(FORMAT_VERSION), "position": json.dumps(asdict(at))}
    write_tensors(tensors, folder / CHECKPOINT, metadata)


def load_checkpoint(folder: Path, modules: nn.Module, optimizer: Optimizer) -> TrainerState:
    path = folder / CHECKPOINT
    weights: dict[str, Tensor] = {}
    states: dict[int, dict[str, Tensor]] = {}
    try:
        with safe_open(path, "pt") as file:
            check_version(int(file.metadata()["format_version"]), path)
            position = TrainerState(**json.loads(file.metadata()["position"]))
            for key in file.keys():  # noqa: SIM118 (it is not iterable)
                group, _, name = key.partition("/")
                if group == "weights":
                    weights[name] = file.get_tensor(key)
                else:
                    number, _, name = name.partition("/")
                    states.setdefault(int(number), {})[name] = file.get_tensor(key).clone()
        modules.load_state_dict(weights)
        optimizer.load_state_dict(optimizer.state_dict() | {"state": states})
    except DAMAGE as error:
        raise TreeshiftError(
            f"the checkpoint is damaged, or is of another model ({type(error).__name__})",
            "Start a new run from the best model so far, with init= and another output folder.",
            Location(str(path)),
        ) from None
    return position
