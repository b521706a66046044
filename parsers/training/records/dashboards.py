"""Trackers that also feed TensorBoard or wandb."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from parsers.model.card import shareable
from parsers.model.storage import MODEL_FILES
from parsers.runtime.progress import cell
from parsers.runtime.records import flatten
from parsers.training.records.folder import RunFolder
from parsers.training.records.run_record import Record
from parsers.training.records.tracking import (
    EVENTS,
    LIBRARIES,
    SEGMENTER_UPDATE,
    FileTracker,
    Tracker,
    TrackerSettings,
    numbers_of,
)
from treebanks.dependency import Arcs
from treebanks.drawing import to_svg, to_text
from treebanks.drawing.text import printable
from treebanks.errors import TreeshiftError, gist
from treebanks.extras import import_extra
from treebanks.metrics.breakdown import breakdown
from treebanks.metrics.macro import MACRO, RAW, treebank_table

_EXAMPLES, _EXAMPLE_LENGTH = 5, 12
_NO_HYPERPARAMETER = ("output", "overwrite", "resume", "report", "tracker")
_NOTHING_OF_THE_MACHINE = {
    "console": "off",
    "host": "hidden",
    "disable_git": True,
    "disable_code": True,
    "save_code": False,
    "x_disable_meta": True,
    "x_save_requirements": False,
}
"""By default, wandb uploads the log, the command with its paths, and the host's and git's names."""


def start_tracker(
    settings: TrackerSettings, folder: RunFolder, record: Record, resumed_at: int | None
) -> Tracker:
    if settings.type == "tensorboard":
        return TensorBoardTracker(folder.work, record, resumed_at)
    if settings.type == "wandb":
        return WandbTracker(folder, record, resumed_at, settings)
    return FileTracker(folder.work, resumed_at)


class TensorBoardTracker(FileTracker):
    def __init__(self, folder: Path, record: Record, resumed_at: int | None) -> None:
        super().__init__(folder, resumed_at)
        self._config, self._events = record["config"], folder / EVENTS
        self._open = import_extra(LIBRARIES["tensorboard"], "tensorboard").SummaryWriter
        first_step = 0 if resumed_at is None else resumed_at + 1
        self._writer = self._open(str(self._events), purge_step=first_step, flush_secs=10)
        self._segmenter_writer: Any = None

    def _show(self, step: int, values: dict[str, float]) -> None:
        writer, values = self._writer, dict(values)
        if SEGMENTER_UPDATE in values:
            # Its steps are not the parser's, so a purge of those must not reach them.
            path = str(self._events / "segmenter")
            self._segmenter_writer = self._segmenter_writer or self._open(path, purge_step=0)
            writer, step = self._segmenter_writer, int(values.pop(SEGMENTER_UPDATE))
        for key, value in values.items():
            writer.add_scalar(key, value, step)

    def log_parses(self, step: int, gold: Sequence[Any], predicted: Sequence[Any]) -> None:
        for name, table in breakdown(gold, predicted).items():
            self._writer.add_text(f"dev/{name}", _markdown(*table), step)
        drawn = "\n\n".join(with_gold_answers(*pair) for pair in _examples(gold, predicted))
        self._writer.add_text("dev/examples", "    " + drawn.replace("\n", "\n    "), step)

    def log_result(self, step: int, **splits: Mapping[str, Any]) -> None:
        settings = {
            key: value if isinstance(value, int | float) else str(value)
            for key, value in flatten(self._config)
            if value is not None and key.partition(".")[0] not in _NO_HYPERPARAMETER
        }
        scores = {
            f"final/{split}_{key.replace('/', '_')}": value
            for split, report in splits.items()
            for key, value in report.items()
            if isinstance(value, float)  # Not the counts of words and sentences.
            if key.removeprefix(RAW).rpartition("/")[0] in ("", MACRO)
        }
        for name, table in _treebank_tables(splits).items():
            self._writer.add_text(name, _markdown(*table), step)
        summaries = import_extra(f"{LIBRARIES['tensorboard']}.summary", "tensorboard")
        # `add_hparams` would put these in a run of their own, apart from the curves.
        for summary in summaries.hparams(settings, scores):
            self._writer.file_writer.add_summary(summary, step)
        self._show(step, scores)

    def close(self, finished: bool) -> None:
        for writer in filter(None, (self._writer, self._segmenter_writer)):
            writer.close()


class WandbTracker(FileTracker):
    def __init__(
        self, folder: RunFolder, record: Record, resumed_at: int | None, settings: TrackerSettings
    ) -> None:
        super().__init__(folder.work, resumed_at)
        self._folder, self._wants_artifact = folder.work, settings.artifact
        self._wants_examples = settings.examples
        self._wandb = import_extra("wandb", "wandb")
        self._on_segmenter_axis: set[str] = set()
        try:
            self._run = self._wandb.init(
                dir=folder.path,
                id=record["id"],
                resume="allow",
                reinit="create_new",  # A run that the calling program has open is left alone.
                mode=settings.mode,
                project=settings.project or os.environ.get("WANDB_PROJECT") or "treeshift",
                entity=settings.entity,
                name=settings.name or os.environ.get("WANDB_NAME") or folder.path.name,
                group=settings.group,
                config=shareable(record["config"]),
                settings=self._wandb.Settings(**_NOTHING_OF_THE_MACHINE),
            )
        except self._wandb.Error as error:
            raise TreeshiftError(
                f"cannot start wandb ({gist(error)})",
                "Run `wandb login`, or set tracker.mode=offline.",
            ) from None
        # wandb's own step may never go back, as ours does after a crash.
        self._run.define_metric("*", step_metric="updates")

    def _show(self, step: int, values: dict[str, float]) -> None:
        if SEGMENTER_UPDATE in values:
            for key in values.keys() - {SEGMENTER_UPDATE} - self._on_segmenter_axis:
                self._run.define_metric(key, step_metric=SEGMENTER_UPDATE)
            self._on_segmenter_axis |= values.keys()
        self._run.log({"updates": step, **values})

    def log_parses(self, step: int, gold: Sequence[Any], predicted: Sequence[Any]) -> None:
        tables = {
            f"dev/{name.replace(' ', '_')}": self._wandb.Table(columns=list(header), data=rows)
            for name, (header, rows) in breakdown(gold, predicted).items()
        }
        if self._wants_examples:
            page = "<hr>".join(
                f"<p>Predicted</p>{to_svg(ours, theirs)}<p>Gold</p>{to_svg(theirs)}"
                for ours, theirs in _examples(gold, predicted)
            )
            tables["dev/examples"] = self._wandb.Html(page)
        self._run.log({"updates": step, **tables})

    def log_result(self, step: int, **splits: Mapping[str, Any]) -> None:
        for name, (header, rows) in _treebank_tables(splits).items():
            self._run.log({"updates": step, name: self._wandb.Table(columns=header, data=rows)})
        self._run.summary.update(numbers_of(splits))

    def close(self, finished: bool) -> None:
        if finished and self._wants_artifact:
            artifact = self._wandb.Artifact(f"model-{self._run.id}", type="model")
            for name in MODEL_FILES:
                artifact.add_file(str(self._folder / name))
            self._run.log_artifact(artifact)
        self._run.finish(exit_code=int(not finished))


def _treebank_tables(splits: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """For a model of several treebanks, a table of their scores on each split."""
    tables = {f"{split}/treebanks": treebank_table(report) for split, report in splits.items()}
    return {name: (header, rows) for name, (header, rows) in tables.items() if rows}


def _markdown(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    first, *others = (" | ".join(map(_verbatim, row)) for row in (header, *rows))
    return "\n".join([first, " | ".join(["---"] * len(header)), *others])


def _verbatim(value: Any) -> str:
    """Escape a value for TensorBoard's Markdown, which would print the trace `*T*` in italics."""
    return re.sub(
        r"[^\w .]|_", lambda mark: f"&#{ord(mark[0])};", "" if value is None else cell(value)
    )


def _examples(gold: Sequence[Any], predicted: Sequence[Any]) -> list[tuple[Any, Any]]:
    """The same few sentences at every step, each as the parser's tree and the gold one."""
    pairs = zip(predicted, gold, strict=True)
    return sorted(pairs, key=lambda pair: abs(len(pair[0]) - _EXAMPLE_LENGTH))[:_EXAMPLES]


def with_gold_answers(tree: Any, gold: Any) -> str:
    """The tree as text. A wrong arc has the gold arc beside it, and wrong phrases the gold tree."""
    lines = to_text(tree, gold).split("\n")
    answers = [""] * len(lines)
    if isinstance(tree, Arcs):
        for index, (head, label) in enumerate(zip(gold.heads, gold.deprels, strict=True)):
            if head is not None and (head, label) != (tree.heads[index], tree.deprels[index]):
                answers[index] = f"gold: {label}" + (f" of {gold.words[head - 1]}" if head else "")
    elif not tree.same_tree(gold):
        lines, answers = ["predicted:", *lines], ["gold:", *to_text(gold).split("\n")]
    width = max(map(len, lines))
    rows = zip_longest(lines, answers, fillvalue="")
    return "\n".join(printable(f"{line:{width}}   {answer}") for line, answer in rows)
