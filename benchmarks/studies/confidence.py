"""How good confidence is on the test files, and what it costs.

A model that lacks a calibration gets one from its dev file, as training would give it. Its folder
is not changed.
"""

import time
from collections.abc import Callable
from typing import Any

from benchmarks.harness import PRESETS, Benchmark, Run, print_markdown
from parsers import Parser
from parsers.commands.common import claim_process
from parsers.confidence.calibrating import excerpt
from parsers.model.storage import load_model
from parsers.training.config import configure
from treebanks import read
from treebanks.metrics import main_score
from treebanks.metrics.confidence import ConfidenceCounts, is_flawless, with_confidence_scores

RUNS = [
    *(
        Run(f"{preset}_{treebank}", treebank, [f"experiment={preset}"])
        for preset in ("ud_fast", "ud_accurate")
        for treebank in ("english", "hungarian", "turkish")
    ),
    PRESETS["ptb_craft"],
]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def row(bench: Benchmark, run: Run) -> list[Any]:
    model = load_model(bench.folder(run))
    parser, gold = Parser(model, compile="auto"), list(read(bench.path(run, "test")))
    if not model.calibration:
        words = configure(run.overrides).trainer.calibration_words
        parser.calibrate(excerpt(list(read(bench.path(run, "dev"))), words))
    sentences = [tree.bare() for tree in gold]
    trees, slow = timed(lambda: parser.parse(sentences, confidence=True))
    fresh = Parser.load(bench.folder(run))
    plain, fast = timed(lambda: fresh.parse(sentences))
    if not all(ours.same_tree(theirs) for ours, theirs in zip(trees, plain, strict=True)):
        raise SystemExit(f"Confidence changed the trees of {run.name}.")
    report, _ = with_confidence_scores(gold, trees)
    whole = ConfidenceCounts()
    whole.add([tree.sentence_confidence for tree in trees], map(is_flawless, gold, trees))
    figures = [scores[key] for scores in (report, whole.scores()) for key in ("ece", "auroc")]
    return [f"`{run.name}`", report[main_score(report)], *figures, f"{slow / fast:.0f}×"]


def main() -> None:
    bench = Benchmark(__doc__)
    runs = bench.train(RUNS)
    claim_process(threads=1)
    header = ["Model", "LAS or F1", "ECE", "AUROC", "Sentence ECE", "Sentence AUROC", "Time"]
    print_markdown(header, (row(bench, run) for run in runs))


if __name__ == "__main__":
    main()
