"""A model's enhanced graphs beside a copy of its trees, and the time that they add to parsing."""

import argparse
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.harness import print_markdown
from parsers import Parser
from parsers.model.storage import load_model
from treebanks import DependencyTree, read
from treebanks.formats.raw import text_of
from treebanks.metrics import ud_scores


def copied(tree: DependencyTree) -> DependencyTree:
    """The baseline, whose graph is the tree."""
    deps = [f"{head}:{label}" for head, label in zip(tree.heads, tree.deprels, strict=True)]
    return replace(tree.without_graph(), deps=deps)


def seconds(work: Callable[[Parser], Any], parser: Parser) -> float:
    started = time.process_time()
    work(parser)
    return time.process_time() - started


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("model", type=Path, help="a model that has an enhancer")
    arguments.add_argument("gold", help="a CoNLL-U file with DEPS")
    arguments.add_argument("--repeats", type=int, default=5, help="timings; 0 leaves them out")
    options = arguments.parse_args()
    gold: list[Any] = list(read(options.gold))
    text, tokens = "".join(text_of(gold)), [tree.bare() for tree in gold]
    inputs: dict[str, Callable[[Parser], Any]] = {
        "raw text": lambda parser: parser.parse_text(text),
        "gold tokens": lambda parser: parser.parse(tokens),
    }

    parser, rows = Parser.load(options.model, "cpu"), []
    outputs = {name: work(parser) for name, work in inputs.items()}
    for name, trees in (outputs | {"gold trees and tags": parser.enhance(gold)}).items():
        scores, baseline = ud_scores(gold, trees), ud_scores(gold, map(copied, trees))
        rows.append([name, scores["las"], scores["elas"], scores["eulas"], baseline["elas"]])
    print_markdown(["Input", "LAS", "ELAS", "EULAS", "ELAS of the copied tree"], rows)
    if not options.repeats:
        return

    inputs["one sentence a call"] = lambda parser: [parser.parse([each]) for each in tokens[:200]]
    plain = load_model(options.model)
    plain.enhancer = None
    ratios: dict[str, list[float]] = {name: [] for name in inputs}
    for compile in True, False:
        ours, theirs = (Parser(m, compile=compile) for m in (load_model(options.model), plain))
        for name, work in inputs.items():
            # In turn, so that a slow minute of the machine falls on both alike.
            turns = [
                seconds(work, ours) / seconds(work, theirs) for _ in range(options.repeats + 1)
            ]
            ratios[name].append(statistics.median(turns[1:]))
    header = ["Input", "Time against no enhancer, compiled", "Uncompiled"]
    print_markdown(header, ([name, *values] for name, values in ratios.items()))


if __name__ == "__main__":
    main()
