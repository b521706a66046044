"""Tensor operations in an update of beam training. On a GPU, each is a launch of its own.

They are counted on Hungarian, with the default network and a beam of 8, from the first update.
"""

import tempfile
from typing import Any
from unittest import mock

from torch.utils._python_dispatch import TorchDispatchMode

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, print_markdown, report
from parsers.training.loop.learner import Learner

UPDATES = 16


class Counter(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(
        self, operation: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        self.count += 1
        return operation(*args, **kwargs or {})

    def counting(self, method: Any) -> Any:
        def counted(*arguments: Any) -> Any:
            with self:
                return method(*arguments)

        return counted


def operations(*overrides: str) -> int:
    counter = Counter()
    watched = {name: counter.counting(getattr(Learner, name)) for name in ("prepare", "update")}
    with tempfile.TemporaryDirectory() as folder, mock.patch.multiple(Learner, **watched):
        report("train", *overrides, f"trainer.max_updates={UPDATES}", f"output={folder}")
    return counter.count // UPDATES


def main() -> None:
    data = Benchmark(__doc__).data(Run("", "hungarian"))
    common = *data, "objective=max_violation", *PARSER_ONLY
    print_markdown(
        ["`objective.lookahead`", "Operations"],
        [[each, operations(*common, f"objective.lookahead={each}")] for each in (1, 8)],
    )


if __name__ == "__main__":
    main()
