"""Where the time of `ud_fast` goes, what other systems cost, and what a second core gives.

The text is the EWT training file, because the test file is over in half a second.
"""

import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import torch

import parsers.pipeline
from benchmarks.harness import (
    PARSER_ONLY,
    PRESETS,
    Benchmark,
    Run,
    measure,
    parsing_speed,
    print_markdown,
    speed_cells,
)
from parsers import Parser
from parsers.commands.common import claim_process
from parsers.encoders.form_cache import FormCache
from parsers.runtime.devices import has_fast_bfloat16
from treebanks import read, write

BRIEFLY = ["experiment=ud_fast", "trainer.max_epochs=1", *PARSER_ONLY]
SYSTEM_RUNS = {
    name: Run(f"speed_{name}", "english", [*BRIEFLY, f"system={name}"])
    for name in ("arc_hybrid", "swap", "hat")
}
STAGES = ("reading", "features", "encoder", "tags", "projections", "stepping", "trees", "writing")


class Stopwatch:
    """Gives each moment to the innermost stage that is running."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._running: list[str] = []

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._running.append(name)
        started = time.perf_counter()
        yield
        taken: Any = time.perf_counter() - started
        self.seconds[self._running.pop()] += taken
        if self._running:
            self.seconds[self._running[-1]] -= taken

    def watch(self, name: str, owner: Any, method: str) -> Any:
        return patch.object(owner, method, self.stage(name)(getattr(owner, method)))


def split(folder: Path, text: Path) -> Counter[str]:
    """Microseconds a word in each stage."""
    parser, clock = Parser.load(folder), Stopwatch()
    model: Any = parser._model
    with ExitStack() as stack:
        output = Path(stack.enter_context(tempfile.TemporaryDirectory()), "parsed.conllu")
        for watched in (
            ("features", FormCache, "fill"),
            ("features", FormCache, "look_up"),
            ("encoder", model, "encode"),
            ("tags", model.tagger, "tag"),
            ("tags", model.lemmatizer, "lemmatize"),
            ("projections", model.scorer, "start"),
            ("stepping", parsers.pipeline, "greedy_search"),
            ("trees", model.system, "trees"),
        ):
            stack.enter_context(clock.watch(*watched))
        with clock.stage("reading"):
            sentences = list(read(text, trees=False))
        with clock.stage("trees"):
            trees = parser.parse(sentences)
        with clock.stage("writing"):
            write(trees, output)
    scale = 1e6 / sum(map(len, sentences))
    return Counter({name: scale * seconds for name, seconds in clock.seconds.items()})


def products(folder: Path, words: int = 2_500) -> float:
    """Microseconds a word for the LSTMs' matrix products alone, each done as one large product."""
    dtype = torch.bfloat16 if has_fast_bfloat16(torch.device("cpu")) else torch.float32
    encoder: Any = Parser.load(folder)._model.encoder
    matrices = [each.detach().to(dtype) for each in encoder.lstm.parameters() if each.dim() == 2]
    inputs = [torch.ones(words, each.shape[1], dtype=dtype) for each in matrices]

    def once() -> float:
        started = time.perf_counter()
        for vectors, matrix in zip(inputs, matrices, strict=True):
            torch.nn.functional.linear(vectors, matrix)
        return (time.perf_counter() - started) * 1e6 / words

    return statistics.median(once() for _ in range(50))


def in_turn(bench: Benchmark, header: str, cases: dict[str, Callable[[], float]]) -> None:
    rounds = [[case() for case in cases.values()] for _ in range(bench.options.repeats)]
    rows = [[name, *cells] for name, cells in zip(cases, speed_cells(rounds), strict=True)]
    print_markdown([header, "Words/s", "Times the first"], rows)


def main() -> None:
    bench = Benchmark(__doc__, repeats=5)
    bench.train([fast := PRESETS["ud_fast_english"], *SYSTEM_RUNS.values()])
    folder, text = bench.folder(fast), bench.path(fast, "train")
    claim_process(threads=1)

    splits = [split(folder, text) for _ in range(bench.options.repeats)]
    medians = {name: statistics.median(each[name] for each in splits) for name in STAGES}
    rows = [[name, us, f"{us / sum(medians.values()):.0%}"] for name, us in medians.items()]
    rows.append(["the encoder's products alone", products(folder), ""])
    print_markdown(["Stage", "µs a word", "Share"], rows)

    def tokens_to_trees(run: Run) -> Callable[[], float]:
        parser = Parser.load(bench.folder(run))
        sentences = [each.words for each in read(bench.path(run, "test"))]
        parser.parse([each.words for each in read(bench.path(run, "dev"))])
        return lambda: parsing_speed(parser, sentences)

    cases = {f"`{name}`": tokens_to_trees(run) for name, run in SYSTEM_RUNS.items()}
    in_turn(bench, "System", cases)

    with tempfile.TemporaryDirectory() as scratch:
        # Twice over, so that the processes' last turns weigh little.
        Path(scratch, "twice.conllu").write_bytes(text.read_bytes() * 2)
        command = "parse", f"model={folder}", f"input={scratch}/twice.conllu", "output=/dev/null"

        def file_to_file(*options: str) -> Callable[[], float]:
            return lambda: measure(*command, *options)["words_per_second"]

        settings = "threads=1", "threads=2", "processes=2", "threads=1 precision=fp32"
        in_turn(bench, "File to file", {f"`{s}`": file_to_file(*s.split()) for s in settings})


if __name__ == "__main__":
    main()
