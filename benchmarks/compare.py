"""Treeshift beside spaCy and SuPar: the same data, one thread each, and one scorer.

The peers are installed from PyPI into an environment in the runs folder. The plot needs matplotlib.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from benchmarks.entrants import Entrant, Peer
from benchmarks.harness import PRESETS, Benchmark, Run, print_markdown, speed_cells
from benchmarks.plot import Point, plot
from treebanks import read
from treebanks.metrics import main_score, score

SPACY_MINUTES = 45
CRAFT_TREES = 3_000
SMALL_PTB = Run("ptb_few_craft", "craft", ["experiment=ptb", f"data.limit={CRAFT_TREES}"])


@dataclass
class Contest:
    title: str
    entrants: Sequence[Entrant]
    """The first is the one that speeds are compared with."""
    every: int = 1
    """One test sentence in this many is parsed."""
    warm_up: int | None = None
    """How many dev sentences each process parses before the clock starts. By default, all."""


CONTESTS = [
    Contest(
        "UD English EWT",
        [
            Peer("spaCy", Run("peer_spacy", "ewt"), "spacy_efficiency", SPACY_MINUTES),
            Entrant("`ud_fast`", PRESETS["ud_fast"]),
            Entrant("`ud_accurate`", PRESETS["ud_accurate"]),
        ],
    ),
    Contest(
        "UD Hungarian Szeged",
        [
            Peer("SuPar biaffine", Run("peer_supar_hungarian", "hungarian"), "supar_graph"),
            Entrant(
                "`ud_accurate`",
                Run("ud_accurate_hungarian", "hungarian", ["experiment=ud_accurate"]),
            ),
        ],
    ),
    Contest(
        f"CRAFT, {CRAFT_TREES:,} trees",
        [
            Peer("SuPar CRF", Run("peer_supar_craft", "craft"), "supar_graph", trees=CRAFT_TREES),
            Entrant("`ptb`, with traces", SMALL_PTB),
            Entrant("`ptb`, compiled", SMALL_PTB, "treeshift_compiled"),
        ],
        every=3,
        warm_up=30,
    ),
]


def hold(bench: Benchmark, contest: Contest, entrants: list[Entrant]) -> list[Point]:
    dev, test = (
        list(read(bench.path(entrants[0].run, split)))[:: contest.every]
        for split in ("dev", "test")
    )
    # In turn, so that a slow minute of the machine falls on all alike.
    results = [
        [each.parse(bench, dev[: contest.warm_up], test) for each in entrants]
        for _ in range(bench.options.repeats)
    ]
    words = sum(map(len, test))
    rounds = [[words / result["seconds"] for result in turn] for turn in results]
    rows, points = [], []
    for place, (each, cells) in enumerate(zip(entrants, speed_cells(rounds), strict=True)):
        scores = score(test, list(map(each.tree, results[0][place]["trees"], test)))
        metric, value = main_score(scores).upper(), scores[main_score(scores)]
        rows.append([each.title, each.budget(bench), value, *cells])
        name, speeds = each.title.replace("`", ""), [turn[place] for turn in rounds]
        points.append(Point(name, metric, value, speeds, ours=not isinstance(each, Peer)))
    print_markdown(
        [contest.title, "Minutes", metric, "Words/s", f"Times {entrants[0].title}"], rows
    )
    return points


def main() -> None:
    bench = Benchmark(__doc__, repeats=5)
    chosen = [[e for e in each.entrants if bench.options.only in e.run.name] for each in CONTESTS]
    for entrant in chain.from_iterable(chosen):
        entrant.train(bench)
    if bench.options.train_only:
        return
    panels = {
        contest.title: hold(bench, contest, entrants)
        for contest, entrants in zip(CONTESTS, chosen, strict=True)
        if entrants
    }
    if not bench.options.only:
        plot(panels, bench.options.runs / "comparison.svg")


if __name__ == "__main__":
    main()
