"""One run of a sweep, which may have finished already, and whose failure stops no other."""

import gc
import logging
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from hydra.core.hydra_config import HydraConfig

from parsers.model.committing import remove
from parsers.runtime.out_of_memory import is_out_of_memory, out_of_memory
from parsers.runtime.overrides import by_key
from parsers.runtime.records import FAILED, REPORT, read_record, write_json
from parsers.training.config import TrainConfig
from parsers.training.setup.finished import has_finished
from treebanks.errors import Location, TreeshiftError

log = logging.getLogger(__name__)
Run = Callable[[TrainConfig, Sequence[str]], float]
_FAILURES_TO_NAME = 10


class RunFailed(Exception):
    """Its arguments are the sweep's folder and the cause."""


def attempt(run: Run, config: TrainConfig, this_sweep: str) -> float | None:
    """Do the run unless it has finished already. If it fails, say why and mark its folder."""
    hydra_config, folder = HydraConfig.get(), Path(str(config.output))
    overrides = list(hydra_config.overrides.task)
    needs_score = not hydra_config.sweeper._target_.endswith(".BasicSweeper")
    try:
        remove(folder / FAILED)
        if config.resume and not needs_score and has_finished(config, by_key(overrides)):
            log.info(f"The run in {folder} has finished already.")
            if config.report:
                write_json(read_record(folder, REPORT), config.report)
            return None
        return run(config, overrides)
    except Exception as error:
        cause = str(out_of_memory() if is_out_of_memory(error) else error)
        is_expected = isinstance(error, TreeshiftError) or is_out_of_memory(error)
        log.error(f"The run in {folder} failed: {cause if is_expected else traceback.format_exc()}")
    # Hydra keeps what is raised. The error itself would keep the model in memory, by its traceback.
    gc.collect()
    with suppress(TreeshiftError):
        write_json(this_sweep, folder / FAILED)
    raise RunFailed(Path(hydra_config.sweep.dir), cause)


def summary(root: Path, first_cause: str, this_sweep: str) -> TreeshiftError:
    """The runs may have been on other machines, so their marks tell which of them failed."""
    marked = sorted(mark.parent for mark in root.rglob(FAILED))
    names = [str(f.relative_to(root)) for f in marked if read_record(f, FAILED) == this_sweep]
    listed = ", ".join(names[:_FAILURES_TO_NAME]) + ", ..." * (len(names) > _FAILURES_TO_NAME)
    return TreeshiftError(
        f"{len(names) or 'some'} of the runs failed ({listed})",
        f"Repeat the command with resume=true to do only what is missing. The first said: "
        f"{first_cause}",
        Location(str(root)),
    )
