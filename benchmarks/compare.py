"""Treeshift beside other parsers: the same sentences, one thread each, and one scorer.

The peers that we train are installed from PyPI into an environment in the runs folder. spaCy's
en_core_web_sm must be installed beside Treeshift.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks.harness import PRESETS, Benchmark, Run, print_markdown, speed_cells
from benchmarks.timing import WORKS, Entrant, Peer, PublishedPeer
from treebanks import read
from treebanks.metrics import main_score, score, ud_scores

CRAFT_TREES = 3_000
SMALL_PTB = Run("ptb_few_craft", "craft", ["experiment=ptb", f"data.limit={CRAFT_TREES}"])
SUPAR = Run("peer_supar_hungarian", "hungarian")
UD_PRESETS = "ud_fast", "ud_distilled", "ud_accurate", "ud_stack", "ud_base"
FAST, BASE = PRESETS["ud_fast_english"], PRESETS["ud_base_hungarian"]


@dataclass
class Comparison:
    entrants: Sequence[Entrant]
    """The first is the one that speeds are compared with."""
    works: Sequence[str] = ("tokens",)
    every: int = 1
    """One test sentence in this many is parsed."""
    warm_up: int | None = None
    """How many dev sentences each parser is given before the clock starts. By default, all."""


def presets(treebank: str, *names: str) -> list[Entrant]:
    return [Entrant(f"`{name}`", PRESETS[f"{name}_{treebank}"]) for name in names]


COMPARISONS = {
    "spacy_published": Comparison(
        [
            PublishedPeer("en_core_web_sm", Run("peer_spacy_sm", "english"), "spacy_pipeline"),
            Entrant("`ud_fast`", FAST),
            Entrant("`ud_fast`, uncompiled", FAST, options={"compile": False}),
        ],
        ("tokens", "text", "one sentence"),
    ),
    "spacy_trained": Comparison(
        [
            Peer("spaCy", Run("peer_spacy", "english"), "spacy_pipeline", minutes=45),
            *presets("english", *UD_PRESETS, "ud_pretrained"),
            Entrant("`ud_stack`, greedy", PRESETS["ud_stack_english"], options={"beam": 1}),
        ],
        every=2,
        warm_up=300,
    ),
    "craft_presets": Comparison(
        presets("craft", "ptb", "ptb_distilled", "ptb_stack", "ptb_pretrained", "ptb_base"),
        every=12,
        warm_up=100,
    ),
    "alpino_presets": Comparison(
        presets("alpino", "tiger", "tiger_stack", "tiger_base"), warm_up=100
    ),
    "supar_hungarian": Comparison(
        [
            # The time that it takes to make a tree of its arcs depends on how good they are.
            Peer("SuPar biaffine, no tree decoding", SUPAR, "supar_graph", {"tree": False}),
            Peer("SuPar biaffine", SUPAR, "supar_graph"),
            *presets("hungarian", *UD_PRESETS),
        ],
        warm_up=100,
    ),
    "supar_craft": Comparison(
        [
            Peer("SuPar CRF", Run("peer_supar_craft", "craft"), "supar_graph", trees=CRAFT_TREES),
            Entrant("`ptb`", SMALL_PTB),
            Entrant("`ptb`, uncompiled", SMALL_PTB, options={"compile": False}),
        ],
        every=3,
        warm_up=30,
    ),
    "udpipe_thai": Comparison(
        [
            Peer("UDPipe 1.4", Run("peer_udpipe_thai", "thai"), "udpipe_pipeline"),
            *presets("thai", "ud_fast", "ud_accurate"),
        ],
        ("text",),
    ),
    "precision": Comparison(
        [
            Entrant("`ud_base`, float32", BASE, options={"precision": "fp32", "compile": False}),
            Entrant("`ud_base`", BASE),
        ],
        warm_up=20,
    ),
}


def compare(bench: Benchmark, name: str, comparison: Comparison) -> None:
    """Prints a row for each entrant and kind of work."""
    entrants, rows = comparison.entrants, []
    dev, test = (
        list(read(bench.path(entrants[0].run, split)))[:: comparison.every]
        for split in ("dev", "test")
    )
    # In turn, so that a slow minute of the machine falls on all alike.
    rounds = [
        [each.time(bench, comparison.works, dev[: comparison.warm_up], test) for each in entrants]
        for _ in range(bench.options.repeats)
    ]
    for work in comparison.works:
        speeds = [[timings[work].words_per_second for timings in turn] for turn in rounds]
        for place, (entrant, cells) in enumerate(zip(entrants, speed_cells(speeds), strict=True)):
            trees, value = rounds[0][place][work].trees, ""
            if entrant.is_scored and work != "one sentence":
                scorer: Any = ud_scores if work == "text" else score
                scores = scorer(test, trees)
                value = scores[main_score(scores)]
            rows.append([WORKS[work], entrant.title, entrant.budget(bench), value, *cells])
    header = "Parser", "Minutes", "LAS or F1", "Words/s", f"Times {entrants[0].title}"
    print_markdown([name, *header], rows)


def main() -> None:
    bench = Benchmark(__doc__, repeats=5)
    chosen = {name: each for name, each in COMPARISONS.items() if bench.options.only in name}
    bench.options.only = ""
    for comparison in chosen.values():
        for entrant in comparison.entrants:
            entrant.train(bench)
    if not bench.options.train_only:
        for name, comparison in chosen.items():
            compare(bench, name, comparison)


if __name__ == "__main__":
    main()
