"""A run's folder. One run holds it at a time, and a model in it is never lost.

A run that is to replace a model works in the subfolder `.replacement`. Its files take the place of
the old run's only when it has finished, and then all at once.
"""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from parsers.model.card import CARD, may_rewrite_card
from parsers.model.committing import INCOMING, commit, current, finish_commit, remove, writing_to
from parsers.model.network import Model
from parsers.model.saving import keep_edited_card
from parsers.model.storage import MODEL_FILES, save_model
from parsers.runtime.records import (
    CHECKPOINT,
    METRICS,
    REPORT,
    RUN,
    RUN_FILES,
    START,
    WEIGHTS,
    read_metrics,
    write_json,
)
from parsers.training.records.run_record import Record, read_run
from parsers.training.records.tracking import EVENTS
from treebanks.errors import Location, TreeshiftError

log = logging.getLogger(__name__)
REPLACEMENT, _LOCK = ".replacement", ".run.lock"


class RunFolder:
    def __init__(self, path: Path, resume: bool, overwrite: bool) -> None:
        """Check that the folder may be used. Nothing is written until `open`."""
        self.path = self.work = path
        """`work` is where the run's files are until it has finished."""
        if (overwrite and self.has(WEIGHTS)) or (resume and (path / REPLACEMENT / RUN).exists()):
            self.work = path / REPLACEMENT
        self._own_readme: bytes | None = None
        """A README that the user had put in the folder before it held any model."""
        self.record = read_run(self.work) if resume and self.has(RUN) else None
        """The record of the run that is being resumed, if there is one."""
        self.resumes = bool(self.record) and self.has(CHECKPOINT)
        """Whether there is a checkpoint to go on from. Without one, that run starts again."""
        if resume and self.has(WEIGHTS) and not self.has(CHECKPOINT) and self._was_trained():
            raise TreeshiftError(
                "this folder has a trained model, but no checkpoint to resume from",
                "Go on from the model with init= and another output, or give overwrite=true.",
                Location(str(self.work)),
            )
        # Hidden files are not results: a killed run may leave a temporary one.
        used = any(path.glob("[!.]*")) or (path / INCOMING).exists()
        if used and not overwrite and not self.record:
            raise TreeshiftError(
                "the output folder is not empty",
                "Choose another, or add resume=true to continue its run, or overwrite=true.",
                Location(str(path)),
            )

    def has(self, name: str) -> bool:
        return current(self.work, name).exists()

    def _was_trained(self) -> bool:
        """Before its first checkpoint, a run has saved at most the model that it started from."""
        if not self.record:
            return True
        if self.record["config"]["trainer"].get("max_updates") == 0:
            return False
        if self.has(REPORT) or not self.has(METRICS):
            return True
        return any(line["step"] for line in read_metrics(current(self.work, METRICS)))

    def refuse_replacing_a_real_model(self) -> None:
        """Stop a run on the generated sample, whose data has probably been left out by mistake."""
        if self.work == self.path or not (self.path / RUN).exists():
            return
        data = read_run(self.path)["config"].get("data", {})
        if data.get("train") or data.get("type", "files") != "files":
            raise TreeshiftError(
                "a model of the generated sample would replace one that was trained on a treebank",
                "Give data.train=, or choose another output.",
                Location(str(self.path)),
            )

    def open(self, record: Record) -> None:
        """Clear what an earlier run has left, unless it is being resumed, and write the record."""
        with writing_to(self.path):
            for folder in self.path, self.work:
                finish_commit(folder)
                for temporary in folder.glob(".*.tmp"):
                    remove(temporary)
            if not self.record:
                remove(self.path / REPLACEMENT)
                if self.has(RUN):
                    keep_edited_card(self.work)
                _clear(self.work)
            elif not self.resumes:
                for name in START, EVENTS:
                    remove(self.work / name)
            if self.record and not self._is_over(record):
                remove(self.work / REPORT)
                if self.has(WEIGHTS):
                    keep_edited_card(self.work)
            if not self.has(WEIGHTS):
                self._own_readme = self._readme()
        write_json(record, self.work / RUN)
        if self.work != self.path:
            log.info(f"The old model stays until this run, in {self.work}, has finished.")

    def save_model(self, model: Model) -> None:
        """Save new weights. A card that was edited for the old weights is set aside first."""
        if self._readme() != self._own_readme:
            with writing_to(self.work):
                keep_edited_card(self.work)
        save_model(model, self.work)

    def _readme(self) -> bytes | None:
        return (self.work / CARD).read_bytes() if (self.work / CARD).is_file() else None

    def _is_over(self, record: Record) -> bool:
        """Whether the resumed run has finished, and has no other budget or data than it had."""

        def essence(run: Record) -> list[object]:
            return [run["data_sha256"], *map(run["config"].get, ("trainer", "stages"))]

        return self.has(REPORT) and essence(read_run(self.work)) == essence(record)

    def publish(self) -> None:
        """Put a finished run in the place of the one that it replaces."""
        if self.work == self.path:
            return
        with writing_to(self.path):
            keep_edited_card(self.path)
            for card in sorted(self.work.glob("README.old*.md")):
                # A card that was set aside in this run must not replace one from an earlier run.
                names = (self.path / f"README.old{number or ''}.md" for number in count())
                card.rename(next(name for name in names if not name.exists()))
            for name in CHECKPOINT, START, EVENTS:  # The new run may lack these.
                remove(self.path / name)
            commit(self.work, self.path)
        self.work = self.path


def _clear(folder: Path) -> None:
    for name in (*MODEL_FILES, *RUN_FILES, EVENTS):
        remove(folder / name)
    if may_rewrite_card(folder):
        remove(folder / CARD)


@contextmanager
def claimed_folder(output: str | None, resume: bool, overwrite: bool) -> Iterator[RunFolder]:
    """The run's folder, locked against other runs. The system frees the lock of a killed run."""
    if resume and (overwrite or not output):
        raise TreeshiftError("resume=true needs output=, and no overwrite=true")
    is_main_process = os.environ.get("RANK", "0") == "0"
    path = Path(output).expanduser() if output else fresh_name()
    missing = [each for each in (path, *path.parents) if not each.exists()]
    if is_main_process and not output:
        path = missing[0] = fresh_name(make=True)
    if path.exists() and not path.is_dir():
        raise TreeshiftError("this is a file", "Give a folder as output.", Location(str(path)))
    with ExitStack() as stack:
        if is_main_process:
            stack.callback(_remove_empty, missing)
            stack.enter_context(_locked(path))
        yield RunFolder(path, resume, overwrite)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _LOCK)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise TreeshiftError(
                "another run is using this folder",
                "Wait for it to end, or choose another output.",
                Location(str(folder)),
            ) from None
        except NotImplementedError:
            log.warning(f"The file system cannot lock {folder}, so start no other run in it.")
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def _remove_empty(folders: list[Path]) -> None:
    """A run that was refused before it began leaves nothing behind."""
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def fresh_name(make: bool = False) -> Path:
    """A name under runs/. Making the folder keeps another run from choosing the same name."""
    stem, number = time.strftime("runs/%Y-%m-%d_%H-%M-%S"), 1
    while True:
        path, number = Path(stem + f"_{number}" * (number > 1)), number + 1
        if not path.exists():
            with writing_to(path), suppress(FileExistsError):
                if make:
                    path.mkdir(parents=True)
                return path
