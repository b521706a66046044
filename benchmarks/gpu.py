"""The speed and the peak memory of parsing and training on a GPU, plain and with replayed steps.

Only `ud_fast` is trained in full. The other models are trained just enough for their derivations to
have a usual length. XLM-R has random weights, so its rows say nothing about accuracy.
"""

import argparse
import gc
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import torch

from benchmarks.harness import PARSER_ONLY, TREEBANKS, parsing_speed, print_markdown, report
from benchmarks.random_encoders import save_random_xlm_r
from parsers import Parser
from parsers.runtime.records import METRICS, read_metrics
from treebanks import read

UPDATES = {"ptb": 200, "local": 128, "beam": 64, "ud_base": 60, "ud_large": 48}
TRAINING_SENTENCES, PARSED_SENTENCES, REPEATS = 4_000, 2_000, 3
HEADER = "Work", "Plain", "Replayed", "Peak GB, plain and replayed", "One CPU thread"
Row = tuple[Any, ...]


class Measurements:
    def __init__(self, data: Path, runs: Path, device: str) -> None:
        self.data, self.runs, self.device = data, runs, device

    def sentences(self, treebank: str, split: str) -> list[list[str]]:
        return [tree.words for tree in read(self.data / TREEBANKS[treebank].format(split))]

    def with_peak(self, work: Callable[[], Any]) -> tuple[Any, float]:
        """The result, and the most gigabytes that torch held on the GPU meanwhile."""
        if self.device == "cpu":
            return work(), 0.0
        gc.collect()
        torch.cuda.empty_cache()
        torch.cuda.reset_peak_memory_stats(self.device)
        return work(), torch.cuda.max_memory_reserved(self.device) / 1e9

    def train(self, name: str, treebank: str, *options: str) -> dict[str, Any]:
        path = str(self.data / TREEBANKS[treebank])
        data = (f"data.{split}={path.format(split)}" for split in ("train", "dev"))
        return report(
            "train", *options, *data, f"device={self.device}", f"output={self.runs / name}"
        )

    def train_briefly(self, name: str, treebank: str, *options: str) -> Path:
        brief = f"data.train_limit={TRAINING_SENTENCES}", "trainer.min_evaluations=1"
        self.train(name, treebank, *options, *brief, "trainer.eval_every=1000", *PARSER_ONLY)
        return self.runs / name

    def with_xlm_r(self, preset: str, size: str, *options: str) -> Path:
        folder = save_random_xlm_r(size, self.sentences("english", "train"), self.runs / size)
        options += f"encoder.name={folder}", f"trainer.max_updates={UPDATES[preset]}"
        return self.train_briefly(preset, "english", f"experiment={preset}", *options)

    def parsing(self, title: str, model: Path, treebank: str, on_cpu: bool = True) -> Iterator[Row]:
        """Words a second in one call, and milliseconds for a call with one sentence."""
        sentences = self.sentences(treebank, "test")[:PARSED_SENTENCES]

        def speeds(device: str, compile: bool, some: list[list[str]]) -> tuple[int, float]:
            parser, seconds = Parser.load(model, device, compile=compile), []
            turns = [parsing_speed(parser, some) for _ in range(1 + REPEATS)][1:]
            for sentence in sentences[:10] * 2:
                seconds.append(len(sentence) / parsing_speed(parser, [sentence]))
            return round(statistics.median(turns)), 1000 * statistics.median(seconds[10:])

        (plain, plain_peak), (fast, fast_peak) = (
            self.with_peak(partial(speeds, self.device, compile, sentences))
            for compile in (False, True)
        )
        cpu = speeds("cpu", True, sentences[: len(sentences) // 4]) if on_cpu else ("", "")
        yield f"{title}, words/s", plain[0], fast[0], f"{plain_peak:.1f}, {fast_peak:.1f}", cpu[0]
        yield f"{title}, ms for one sentence", plain[1], fast[1], "", cpu[1]

    def ud_fast(self) -> Iterator[Row]:
        started, options = time.perf_counter(), ("experiment=ud_fast", "trainer.compile=true")
        scores, peak = self.with_peak(partial(self.train, "ud_fast", "english", *options))
        title = f"the whole `ud_fast` preset, seconds (dev LAS {scores['las']:.2f})"
        yield title, "", round(time.perf_counter() - started), f"{peak:.1f}", ""
        yield from self.parsing("`ud_fast`", self.runs / "ud_fast", "english")

    def ptb(self) -> Iterator[Row]:
        options = "experiment=ptb", f"trainer.max_updates={UPDATES['ptb']}", "trainer.compile=true"
        yield from self.parsing("`ptb`", self.train_briefly("ptb", "craft", *options), "craft")

    def ud_stack(self) -> Iterator[Row]:
        stages = "local", "beam"
        options = [f"stages.{each}.trainer.max_updates={UPDATES[each]}" for each in stages]
        runs, peaks = [], []
        for compile in "false", "true":
            given = "experiment=ud_stack", *options, f"trainer.compile={compile}"
            run, peak = self.with_peak(partial(self.train_briefly, compile, "english", *given))
            runs.append(run)
            peaks.append(f"{peak:.1f}")
        for number, stage in enumerate(stages, 1):
            speeds = (training_speed(run, number) for run in runs)
            yield f"training `ud_stack`, {stage} stage, words/s", *speeds, ", ".join(peaks), ""
        yield from self.parsing("`ud_stack` with its beam", runs[1], "english")

    def ud_base(self) -> Iterator[Row]:
        model = self.with_xlm_r("ud_base", "base", "trainer.compile=true")
        yield from self.parsing("`ud_base` with its beam", model, "english", on_cpu=False)

    def ud_large(self) -> Iterator[Row]:
        """Its oracle is static and its objective local, so it has no search to replay."""
        options = "data=files", "search.beam=1"
        folder, peak = self.with_peak(partial(self.with_xlm_r, "ud_large", "large", *options))
        yield "training `ud_large`, words/s", training_speed(folder, 1), "", f"{peak:.1f}", ""


def training_speed(folder: Path, stage: int) -> int:
    """Words a second in the second half of a stage, by when most graphs have been recorded."""
    lines = read_metrics(folder / METRICS)
    points = [each for each in lines if each.get("stage") == stage and "train/seconds" in each]
    middle = (points[0]["step"] + points[-1]["step"]) / 2
    late = [(p["train/words_per_second"], p["train/seconds"]) for p in points if p["step"] > middle]
    return round(statistics.fmean(*zip(*late, strict=True)))


def main() -> None:
    presets = "ud_fast", "ptb", "ud_stack", "ud_base", "ud_large"
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("data", type=Path, help="the folder with ud/ and craft/")
    arguments.add_argument("--device", default="cuda")
    arguments.add_argument("--only", nargs="+", choices=presets, default=presets)
    options = arguments.parse_args()
    if options.device != "cpu":
        if not torch.cuda.is_available():
            arguments.error("there is no CUDA device")
        print(f"{torch.cuda.get_device_name(options.device)}, torch {torch.__version__}\n")
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as runs:
        measurements = Measurements(options.data, Path(runs), options.device)
        rows = (row for name in options.only for row in getattr(measurements, name)())
        print_markdown(HEADER, rows)


if __name__ == "__main__":
    main()
