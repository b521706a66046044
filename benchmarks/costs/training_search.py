"""What the compiled search saves in training, as ratios of CPU time.

Each round's rollouts or beams, and each dev score, are made both ways within one short run, so a
busy machine matters little. The time of the first compiled call, which compiles, is left out.
"""

import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown, report
from parsers.training.loop.learner import Learner
from parsers.training.loop.selection import predict

_STACK = "experiment=ud_accurate system=arc_hybrid_swap scorer=stack_lstm oracle=dynamic".split()
_BEAM = "objective=max_violation objective.margin=1 search.beam=8".split()
RUNS = [
    Run(
        "rollouts",
        "hungarian",
        [*_STACK, "oracle.temperature=1", "search.beam=1", "trainer.max_updates=32"],
    ),
    Run("beams", "hungarian", [*_STACK, *_BEAM, "trainer.max_updates=16"]),
    Run("kato", "craft", ["experiment=kato", "data.limit=130", "trainer.max_updates=16"]),
]


class Clock:
    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._prepare, self._update = Learner.prepare, Learner.update

    def _timed(self, name: str, work: Callable[[], Any]) -> Any:
        started = time.process_time()
        result = work()
        taken: Any = time.process_time() - started
        self.seconds[name] += taken
        return result

    def prepare(self, learner: Learner, batches: Any, progress: float) -> None:
        compiled = learner.objective.compiled
        if not self.seconds:
            self._prepare(learner, batches[:1], progress)
        for name, learner.objective.compiled in ("uncompiled", None), ("compiled", compiled):
            self._timed(name, partial(self._prepare, learner, batches, progress))

    def update(self, *arguments: Any) -> Any:
        return self._timed("updates", partial(self._update, *arguments))

    def score(self, accelerator: Any, model: Any, dev: Any, _: Any) -> Any:
        parse = partial(predict, accelerator, model)
        parse(dev[:1], True)
        self._timed("dev uncompiled", partial(parse, dev, False))
        return self._timed("dev compiled", partial(parse, dev, True))


def ratios(*overrides: str) -> list[float]:
    clock = Clock()
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(Learner, "prepare", lambda *given: clock.prepare(*given)),
        mock.patch.object(Learner, "update", lambda *given: clock.update(*given)),
        mock.patch("parsers.training.loop.selection.predict", clock.score),
    ):
        settings = "trainer.compile=true", "trainer.min_evaluations=1", *PARSER_ONLY
        report("train", *overrides, *settings, f"output={folder}")
    slow, fast, updates = (clock.seconds[each] for each in ("uncompiled", "compiled", "updates"))
    dev = clock.seconds["dev uncompiled"] / clock.seconds["dev compiled"]
    return [slow / (slow + updates), slow / fast, (slow + updates) / (fast + updates), dev]


def main() -> None:
    benchmark = Benchmark(__doc__)
    print_markdown(
        ["Run", "Share of searching", "Gain in searching", "Gain in training", "Gain in dev"],
        [
            [run.name, *ratios(*benchmark.data(run), *run.overrides)]
            for run in RUNS
            if benchmark.options.only in run.name
        ],
    )


if __name__ == "__main__":
    main()
