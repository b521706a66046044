"""Where a run's numbers go: always to `metrics.jsonl`, and to a dashboard if the user asks."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parsers.model.committing import writing_to
from parsers.runtime.options import require_one_of
from parsers.runtime.records import METRICS, read_metrics
from treebanks.extras import import_extra
from treebanks.files import open_output

EVENTS = "tensorboard"
"""The subfolder of a run that has TensorBoard's events."""
SEGMENTER_UPDATE = "segmenter/update"
"""The segmenter is trained at step 0, so its curves have this for an axis."""
LIBRARIES = {"wandb": "wandb", "tensorboard": "torch.utils.tensorboard"}


@dataclass
class TrackerSettings:
    type: str = "none"
    """The dashboard: none, tensorboard or wandb. Choose it with tracker=."""
    mode: str | None = None
    """For wandb: online or offline. Defaults to WANDB_MODE, and else to online."""
    project: str | None = None
    """For wandb: the project. Defaults to WANDB_PROJECT, and else to treeshift."""
    entity: str | None = None
    """For wandb: the user or team that owns the project."""
    name: str | None = None
    """For wandb: the run's name. Defaults to WANDB_NAME, and else to the folder's name."""
    group: str | None = None
    """For wandb: the run's group. The runs of a sweep share one, named after its folder."""
    artifact: bool = False
    """For wandb: also log the best model."""
    examples: bool = False
    """For wandb: also upload some dev sentences, with their trees. Check the treebank's licence."""

    def check(self) -> None:
        require_one_of("tracker", self.type, ("none", *LIBRARIES))
        require_one_of("tracker.mode", self.mode or "online", ("online", "offline"))
        if self.type in LIBRARIES:
            import_extra(LIBRARIES[self.type], self.type)


class Tracker:
    """A tracker that does nothing, which all processes but the main one use."""

    def log(self, step: int, general: Mapping[str, Any], **groups: Mapping[str, Any]) -> None:
        """A step is a number of updates. A group's values are logged as `group/key`."""

    def log_parses(self, step: int, gold: Sequence[Any], predicted: Sequence[Any]) -> None:
        """Tables of scores, and some trees with their mistakes marked."""

    def log_result(self, step: int, **splits: Mapping[str, Any]) -> None:
        """The scores of the model that is kept, for each split."""

    def close(self, finished: bool) -> None: ...


class FileTracker(Tracker):
    def __init__(self, folder: Path, resumed_at: int | None) -> None:
        """Drop what a stopped run logged after the step `resumed_at`. It will be logged again."""
        self._path = folder / METRICS
        lines = read_metrics(self._path) if resumed_at is not None else []
        with open_output(self._path) as stream:
            for line in lines:
                if line["step"] <= resumed_at and not any(k.startswith("test/") for k in line):
                    stream.write(json.dumps(line) + "\n")

    def log(self, step: int, general: Mapping[str, Any], **groups: Mapping[str, Any]) -> None:
        values = {**general, **numbers_of(groups)}
        with writing_to(self._path), self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"step": step, **values}) + "\n")
        self._show(step, values)

    def _show(self, step: int, values: dict[str, float]) -> None:
        """Send the values to a dashboard."""


def numbers_of(groups: Mapping[str, Mapping[str, Any]]) -> dict[str, float]:
    return {
        f"{name}/{key}": value
        for name, group in groups.items()
        for key, value in group.items()
        if not isinstance(value, str)
    }
