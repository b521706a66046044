"""Training the models of a table once, and then measuring them.

A model that is already in the runs folder is not trained again, so an interrupted benchmark goes
on where it stopped. Several `--train-only` processes may share one folder. Measure speed later,
on a machine that is doing nothing else.
"""

import argparse
import fcntl
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from parsers.commands.main import main as treeshift
from parsers.runtime.records import METRICS, REPORT, read_metrics, read_record

TREEBANKS = {
    "english": "ud/en_ewt-ud-{}.conllu",
    "hungarian": "ud/hu_szeged-ud-{}.conllu",
    "turkish": "ud/tr_imst-ud-{}.conllu",
    "thai": "ud/th_tud-ud-{}.conllu",
    "manx": "ud-release/UD_Manx-Cadhan/gv_cadhan-ud-{}.conllu",
    "craft": "craft/{}.mrg",
    "gum": "gum/{}.mrg",
    "alpino": "alpino/{}.export",
}
TEXTS = {
    "english": ["text/en-masc.txt.xz", "text/en-oanc.txt.xz"],
    "hungarian": ["text/hu-nerkor.txt.xz"],
    "craft": ["text/en-biomed.txt.xz"],
}
PARSER_ONLY = ["segmenter.updates=0", "trainer.calibration_words=0"]
"""For a table that needs neither raw text nor confidences."""


@dataclass
class Run:
    name: str
    treebank: str
    overrides: Sequence[str] = ()
    teacher: "Run | None" = None
    """It labels the text that `TEXTS` has for the treebank."""


def preset(name: str, treebank: str, *overrides: str, seed: int = 1) -> Run:
    title = f"{name}_{treebank}" + f"_seed{seed}" * (seed > 1)
    return Run(title, treebank, [f"experiment={name}", f"seed={seed}", *overrides])


def student(name: str, teacher: Run, *overrides: str, words: int = 1_000_000) -> Run:
    run = preset(name, teacher.treebank, f"distillation.max_words={words}", *overrides)
    return replace(run, teacher=teacher)


_ROBERTA = "encoder.name=FacebookAI/roberta-base"
_PLAIN_BASE = (
    "encoder.side_layers=0 segmenter.encoder_layers=0 trainer.word_swap=0 trainer.subtree_swap=0 "
    "trainer.learning_rate=4e-3 trainer.weight_decay=0.01 trainer.eval_every=1 "
    "trainer.min_evaluations=10"
).split()
_HUNGARIAN_TEACHER = Run(
    "teacher_hungarian", "hungarian", ["experiment=ud_base", *_PLAIN_BASE, "scorer=stack_lstm"]
)
_CRAFT_BASE = preset("ptb_base", "craft", "trainer.max_updates=2400")
_ENGLISH_TEACHER = Run(
    "teacher_english",
    "english",
    ["experiment=ud_base", *_PLAIN_BASE, _ROBERTA, "trainer.max_updates=1000"],
)
_LONGER = "stages.taught.trainer.max_updates=7000", "stages.taught.gold_repeats=2"
_MINILM = "encoder.name=sentence-transformers/all-MiniLM-L6-v2", "trainer.lemma_weight=0"
_PLAIN_SEGMENTER = "segmenter.abbreviations=0", "segmenter.headings=0"
PRESETS = {
    run.name: run
    for run in (
        preset("ud_base", "hungarian", *_PLAIN_BASE),
        _HUNGARIAN_TEACHER,
        preset("ud_base", "turkish", "trainer.calibration_words=0"),
        preset("ud_base", "english", *_PLAIN_BASE, _ROBERTA),
        _CRAFT_BASE,
        preset("tiger_base", "alpino", "trainer.max_updates=1500"),
        student("ud_distilled", _HUNGARIAN_TEACHER, "distillation.vectors=0"),
        student("ud_distilled", _ENGLISH_TEACHER, *_LONGER, words=1_500_000),
        student("ptb_distilled", _CRAFT_BASE),
        preset("ud_pretrained", "english", *_MINILM),
        preset("ptb_pretrained", "craft", *_MINILM),
        *(
            preset(name, language, *_PLAIN_SEGMENTER)
            for name in ("ud_accurate", "ud_fast")
            for language in ("hungarian", "turkish", "thai")
        ),
        preset("ud_accurate", "english", *_PLAIN_SEGMENTER, "trainer.lemma_joints=false"),
        preset("ud_fast", "english", *_PLAIN_SEGMENTER),
        *(preset("ud_stack", language) for language in ("hungarian", "turkish", "english")),
        preset("ptb_stack", "craft"),
        preset("tiger_stack", "alpino"),
        preset("ptb", "craft"),
        *(preset("tiger", "alpino", seed=seed) for seed in (1, 2, 3)),
    )
}


class Benchmark:
    def __init__(self, description: str | None, repeats: int = 3) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("data", type=Path, help="the folder with ud/, craft/ and alpino/")
        parser.add_argument(
            "--runs", type=Path, default=Path("runs/benchmarks"), help="for the models"
        )
        parser.add_argument("--train-only", action="store_true")
        parser.add_argument("--only", default="", help="only the runs whose names contain this")
        parser.add_argument(
            "--repeats", type=int, default=repeats, help="timings to take the median of"
        )
        parser.add_argument(
            "--avx2", action="store_true", help="hold the parsers that take turns to AVX2"
        )
        self.options = parser.parse_args()

    def path(self, run: Run, split: str) -> Path:
        return Path(self.options.data / TREEBANKS[run.treebank].format(split))

    def folder(self, run: Run) -> Path:
        return Path(self.options.runs / run.name)

    def data(self, run: Run) -> list[str]:
        keys = [f"data.{split}={self.path(run, split)}" for split in ("train", "dev")]
        if run.teacher:
            files = ",".join(str(self.options.data / each) for each in TEXTS[run.treebank])
            keys += f"teacher={self.folder(run.teacher)}", f"data.unlabelled=[{files}]"
        return [*keys, "threads=1"]

    def train(self, runs: Iterable[Run], last: bool = True) -> list[Run]:
        """Returns the runs that `--only` selects, once they are all trained."""
        chosen = [run for run in runs if self.options.only in run.name]
        # First take what no other process has begun; then wait for the rest.
        for patience in fcntl.LOCK_NB, 0:
            for run in chosen:
                self._train(run, patience)
            if last and self.options.train_only:
                raise SystemExit(0)
        return chosen

    def _train(self, run: Run, patience: int) -> None:
        self.folder(run).mkdir(parents=True, exist_ok=True)
        with (self.folder(run) / ".lock").open("w") as lock, suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | patience)
            if not (self.folder(run) / REPORT).exists():
                if run.teacher:
                    self._train(run.teacher, patience=0)
                place = f"output={self.folder(run)}", "resume=true"
                report("train", *self.data(run), *run.overrides, *place)

    def scores(self, run: Run, *overrides: str, repeats: int | None = None) -> dict[str, Any]:
        """Test scores, and the median speed on one thread from tokens to trees."""
        command = (
            "evaluate",
            f"model={self.folder(run)}",
            f"gold={self.path(run, 'test')}",
            "threads=1",
        )
        reports = [report(*command, *overrides) for _ in range(repeats or self.options.repeats)]
        speed = statistics.median(each["words_per_second"] for each in reports)
        return reports[0] | {"words_per_second": round(speed)}

    def minutes(self, run: Run) -> float:
        lines = read_metrics(self.folder(run) / METRICS)
        return float(max(line.get("seconds", 0) for line in lines) / 60)

    def dev_scores(self, run: Run) -> Any:
        return read_record(self.folder(run), REPORT)


def training_speed(folder: Path) -> float:
    """Words a second, as the median over the run's curve."""
    lines, key = read_metrics(folder / METRICS), "train/words_per_second"
    return float(statistics.median(line[key] for line in lines if key in line))


def report(*arguments: str) -> dict[str, Any]:
    """Run a command, and return its report. A run that names no preset has the plain defaults."""
    if arguments[0] == "train" and not any(each.startswith("experiment=") for each in arguments):
        arguments += ("experiment=null",)
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        if status := treeshift([*arguments, f"report={folder}/report.json"]):
            raise SystemExit(status)
        return dict(read_record(Path(folder), "report.json"))


def measure(*arguments: str) -> dict[str, Any]:
    """`report` from a fresh process, with its wall `seconds` and its peak memory in `gigabytes`."""
    with tempfile.TemporaryDirectory() as folder:
        command = sys.executable, "-m", "parsers", *arguments, f"report={folder}/report.json"
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
        if status:
            raise SystemExit(1)
        used = {"seconds": time.perf_counter() - started, "gigabytes": usage.ru_maxrss * 1024 / 1e9}
        return dict(read_record(Path(folder), "report.json")) | used


def parsing_speed(parser: Any, sentences: Sequence[Sequence[str]]) -> float:
    """Words a second, from tokens to trees."""
    started = time.perf_counter()
    return sum(map(len, parser.parse(sentences))) / (time.perf_counter() - started)


def speed_cells(rounds: Sequence[Sequence[float]]) -> list[tuple[str, str]]:
    """For each case, the median and range of its speeds, and of their ratios to the first."""

    def spread(values: Sequence[float], style: str) -> str:
        return f"{statistics.median(values):{style}} ({min(values):{style}}–{max(values):{style}})"

    return [
        (
            spread([round(turn[case], -1) for turn in rounds], ",.0f"),
            spread([turn[case] / turn[0] for turn in rounds], ".2f"),
        )
        for case in range(len(rounds[0]))
    ]


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.2f}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    for row in chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(map(cell, row))} |", flush=True)
    print()
