"""What a run of `ptb` on CRAFT does before and after its updates, in seconds of processor time."""

import time
from collections.abc import Callable
from contextlib import suppress
from unittest import mock

from benchmarks.features.inputs import scratch
from benchmarks.features.models import PTB
from benchmarks.harness import Benchmark, report
from parsers.confidence.calibrating import excerpt
from parsers.model.storage import load_model
from parsers.training.loop.hyperparameters import TrainerSettings
from parsers.training.loop.learner import Learner
from parsers.training.loop.selection import scoring_parser
from treebanks import read


class _FirstUpdate(Exception):
    pass


def _start(bench: Benchmark) -> float:
    started = time.process_time()
    with suppress(_FirstUpdate), mock.patch.object(Learner, "update", side_effect=_FirstUpdate):
        report("train", *bench.data(PTB), *PTB.overrides, f"output={scratch('')}")
    return time.process_time() - started


def _finish(bench: Benchmark, calibrates: bool) -> float:
    model, dev = load_model(bench.folder(PTB)), list(read(bench.path(PTB, "dev")))
    started, parser = time.process_time(), scoring_parser(model, "auto")
    if calibrates:
        parser.calibrate(excerpt(dev, TrainerSettings().calibration_words))
    else:
        parser.evaluate(dev)
    return time.process_time() - started


STEPS: dict[str, tuple[Callable[[Benchmark], float], int | str]] = {
    "training, until the first update": (_start, 20),
    "training, the final scores on dev": (lambda bench: _finish(bench, calibrates=False), 3),
    "training, the calibration": (lambda bench: _finish(bench, calibrates=True), ""),
}
"""Each with its target."""
