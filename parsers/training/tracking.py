"""Where a run's numbers go: always to its folder, and to wandb or TensorBoard if the user asks."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parsers.model.storage import CONFIG, VOCABULARIES, WEIGHTS
from parsers.runtime.options import require_one_of
from parsers.runtime.progress import cell
from parsers.runtime.records import METRICS, RUN, read_record
from treebanks.drawing import to_svg, to_text
from treebanks.errors import TreeshiftError, gist
from treebanks.extras import import_extra
from treebanks.metrics.breakdown import Table, breakdown

_EXAMPLES = 5
_LIBRARIES = {"wandb": "wandb", "tensorboard": "torch.utils.tensorboard"}


@dataclass
class TrackerSettings:
    type: str = "none"
    mode: str | None = None
    """For wandb: online or offline. Defaults to WANDB_MODE, and else to online."""
    project: str = "treeshift"
    entity: str | None = None
    name: str | None = None
    group: str | None = None
    """For wandb. The runs of a sweep share one, named after its folder."""
    artifact: bool = False
    """For wandb: also log the best model."""

    def check(self) -> None:
        require_one_of("tracker", self.type, tuple(_TRACKERS))
        require_one_of("tracker.mode", self.mode or "online", ("online", "offline"))
        if self.type in _LIBRARIES:
            import_extra(_LIBRARIES[self.type], self.type)

    def start(self, folder: Path) -> "Tracker":
        return _TRACKERS[self.type](folder, self)


class Tracker:
    """Writes JSON lines. A step is a number of updates."""

    def __init__(self, folder: Path, settings: TrackerSettings) -> None:
        self.folder, self.settings = folder, settings
        self._path = folder / METRICS

    def rewind(self, step: int) -> None:
        """Drop what a killed run logged after its checkpoint: it is about to be logged again."""
        lines = (
            self._path.read_text("utf-8").splitlines(keepends=True) if self._path.exists() else []
        )
        kept = [
            line for line in lines if line.endswith("\n") and 0 < step >= json.loads(line)["step"]
        ]
        self._path.write_text("".join(kept), "utf-8")

    def log(self, step: int, general: Mapping[str, Any], **groups: Mapping[str, Any]) -> None:
        values = {f"{name}/{k}": v for name, group in groups.items() for k, v in group.items()}
        values = {key: v for key, v in {**general, **values}.items() if not isinstance(v, str)}
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"step": step, **values}) + "\n")
        self._scalars(step, values)

    def log_parses(self, step: int, gold: Sequence[Any], predicted: Sequence[Any]) -> None:
        """Tables of scores, and some trees with their mistakes marked."""
        if self.settings.type != "none":
            pairs = zip(predicted, gold, strict=True)
            examples = sorted(pairs, key=lambda pair: abs(len(pair[0]) - 12))[:_EXAMPLES]
            self._parses(step, breakdown(gold, predicted), examples)

    def _scalars(self, step: int, values: dict[str, float]) -> None: ...

    def _parses(
        self, step: int, tables: dict[str, Table], examples: list[tuple[Any, Any]]
    ) -> None: ...

    def close(self, finished: bool) -> None: ...


class TensorBoardTracker(Tracker):
    def __init__(self, folder: Path, settings: TrackerSettings) -> None:
        super().__init__(folder, settings)
        library = import_extra(_LIBRARIES["tensorboard"], "tensorboard")
        self.writer = library.SummaryWriter(folder / "tensorboard")

    def _scalars(self, step: int, values: dict[str, float]) -> None:
        for key, value in values.items():
            self.writer.add_scalar(key, value, step)

    def _parses(self, step: int, tables: dict[str, Table], examples: list[tuple[Any, Any]]) -> None:
        for name, (header, rows) in tables.items():
            lines = (
                " | ".join(cell(v).replace("|", "/") for v in row)
                for row in (header, ["---"] * len(header), *rows)
            )
            self.writer.add_text(f"dev/{name}", "\n".join(lines), step)
        drawn = "\n\n".join(to_text(*pair) for pair in examples)
        self.writer.add_text("dev/examples", "    " + drawn.replace("\n", "\n    "), step)

    def close(self, finished: bool) -> None:
        self.writer.close()


class WandbTracker(Tracker):
    def __init__(self, folder: Path, settings: TrackerSettings) -> None:
        super().__init__(folder, settings)
        self.wandb, record = import_extra("wandb", "wandb"), read_record(folder, RUN)
        try:
            self.run = self.wandb.init(
                dir=folder,
                id=record["id"],
                resume="allow",
                mode=settings.mode,
                project=settings.project,
                entity=settings.entity,
                name=settings.name or folder.name,
                group=settings.group,
                config=record["config"],
                settings=self.wandb.Settings(console="off"),
            )
        except self.wandb.Error as error:
            raise TreeshiftError(
                f"cannot start wandb ({gist(error)})",
                "Run `wandb login`, or set tracker.mode=offline.",
            ) from None
        # wandb's own step may never go back, as ours does after a crash.
        self.run.define_metric("*", step_metric="updates")

    def _scalars(self, step: int, values: dict[str, float]) -> None:
        self.run.log({"updates": step, **values})

    def _parses(self, step: int, tables: dict[str, Table], examples: list[tuple[Any, Any]]) -> None:
        logged = {
            f"dev/{name.replace(' ', '_')}": self.wandb.Table(columns=list(header), data=rows)
            for name, (header, rows) in tables.items()
        }
        page = "<br>".join(to_svg(*pair) for pair in examples)
        self.run.log({"updates": step, "dev/examples": self.wandb.Html(page), **logged})

    def close(self, finished: bool) -> None:
        if finished and self.settings.artifact:
            artifact = self.wandb.Artifact(f"model-{self.run.id}", type="model")
            for name in CONFIG, VOCABULARIES, WEIGHTS:
                artifact.add_file(str(self.folder / name))
            self.run.log_artifact(artifact)
        self.run.finish(exit_code=int(not finished))


_TRACKERS = {"none": Tracker, "tensorboard": TensorBoardTracker, "wandb": WandbTracker}
