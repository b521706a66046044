"""How far a run has come."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class TrainerState:
    """A checkpoint stores this. Random state and data order follow from it and the run's seed."""

    updates: int = 0
    """In all stages. It is the step of the curves."""
    seconds: float = 0.0
    """Spent on training, without the set-up."""
    best: dict[str, Any] = field(default_factory=dict)
    """The dev scores of the saved model."""
    start: dict[str, Any] = field(default_factory=dict)
    """The dev scores of the model from `init=`."""
    dev_sha256: str = ""
    """The checksum of the trees that those scores are for."""
    sums: dict[str, Any] = field(default_factory=dict)
    """Of the loss, words and so on since the last point on the curves."""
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
