"""Training on half of Hungarian's arcs, drawn at random, against half of its sentences.

The sentences with half of their arcs keep all their tags and lemmas, or only those of the words
with an arc. The presets' `min_batches` gives every run about the same number of updates.
"""

import random
import statistics
from typing import Any

from benchmarks.harness import Benchmark, Run, print_markdown
from benchmarks.studies.constraints import split_arcs
from treebanks import read, write
from treebanks.sentence import BLANK, TAG_COLUMNS

SEEDS = (1, 2, 3)


def half_sentences(trees: list[Any], seed: int) -> list[Any]:
    return random.Random(seed).sample(trees, len(trees) // 2)


def half_arcs(trees: list[Any], seed: int) -> list[Any]:
    return split_arcs(trees, 0.5, seed)[0]


def half_words(trees: list[Any], seed: int) -> list[Any]:
    partial = half_arcs(trees, seed)
    for tree in partial:
        for name in "lemmas", *TAG_COLUMNS:
            pairs = zip(getattr(tree, name), tree.heads, strict=True)
            setattr(tree, name, [BLANK if head is None else value for value, head in pairs])
    return partial


def main() -> None:
    bench = Benchmark(__doc__, repeats=1)
    trees = list(read(bench.path(Run("", "hungarian"), "train")))
    groups: dict[tuple[str, str], list[Run]] = {}
    for preset in "ud_fast", "ud_accurate":
        for halve in half_sentences, half_arcs, half_words:
            for seed in SEEDS:
                path = bench.options.runs / f"{halve.__name__}_{seed}.conllu"
                overrides = [
                    f"experiment={preset}",
                    "segmenter.updates=0",
                    f"data.train={path}",
                    f"seed={seed}",
                ]
                run = Run(f"{preset}_{path.stem}", "hungarian", overrides)
                if bench.options.only in run.name:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    write(halve(trees, seed), path)
                    groups.setdefault((preset, halve.__name__), []).append(run)
    bench.train(run for group in groups.values() for run in group)
    rows = []
    for names, group in groups.items():
        scores = [bench.scores(run)["las"] for run in group]
        each = ", ".join(f"{las:.2f}" for las in scores)
        rows.append([*names, statistics.mean(scores), each])
    print_markdown(["Preset", "Trained on", "LAS", "By seed"], rows)


if __name__ == "__main__":
    main()
