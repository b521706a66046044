import re
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import torch

from benchmarks import features
from benchmarks.features import commands, in_python, server, training
from benchmarks.features.inputs import COPIES, Feature, Input
from benchmarks.features.models import RUNS
from benchmarks.harness import Benchmark, print_markdown

FEATURES = *in_python.FEATURES, *commands.FEATURES, *server.FEATURES


def rows(bench: Benchmark, listed: Sequence[Feature], only: str) -> list[list[Any]]:
    """For each feature that is asked for: its name, its unit, a ratio at each size, its target."""
    by_name = {feature.name: feature for feature in listed}

    @cache
    def costs(name: str) -> list[float]:
        print(f"Timing {name}", file=sys.stderr)
        inputs = [Input(bench, by_name[name].run, copies) for copies in COPIES]
        return [by_name[name].seconds(each) / sum(map(len, each.trees)) for each in inputs]

    found: list[list[Any]] = []
    for each in listed:
        if each.against and re.search(only, each.name):
            pairs = zip(costs(each.against), costs(each.name), strict=True)
            ratios = [ours / unit for unit, ours in pairs]
            found.append([each.name, each.against, *ratios, each.target or ""])
    return sorted(found, key=lambda row: -max(row[2:-1]))


def main() -> None:
    bench = Benchmark(features.__doc__)
    only, bench.options.only = bench.options.only, ""
    bench.train(RUNS)
    torch.set_num_threads(1)
    found = rows(bench, FEATURES, only)
    print_markdown(["Feature", "Compared with", "Usual size", "Ten times that", "Target"], found)
    # These come last, because a command tunes the whole process.
    steps = ((name, *step) for name, step in training.STEPS.items() if re.search(only, name))
    timed = [[name, seconds(bench), target] for name, seconds, target in steps]
    print_markdown(["With `ptb` on CRAFT", "Seconds", "Target"], timed)


if __name__ == "__main__":
    main()
