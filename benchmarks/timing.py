"""Timing a parser, ours or a peer, in a process of its own. `peers/program.py` is its other end."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks.harness import Benchmark, Run
from benchmarks.peers.program import TRAINED
from treebanks import DependencyTree, PhraseTree, read, write
from treebanks.errors import Location
from treebanks.formats import brackets, conll
from treebanks.formats.escapes import escape_word
from treebanks.formats.raw import text_of
from treebanks.transforms.removal import RemoveFunctions, RemoveTraces

_HERE = Path(__file__).parent
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_AVX2 = {
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
}
WORKS = {
    "tokens": "batches, from tokens",
    "text": "batches, from raw text",
    "one sentence": "one sentence",
}
_SINGLES, _SINGLE_LENGTHS = 200, range(15, 26)
_DEV_STRIDE = 4
"""A chart parser is slow to score, so it chooses its weights on one dev tree in this many."""


@dataclass
class Timing:
    words_per_second: float
    """In processor time. Over several calls, it is the median."""
    trees: list[Any]


@dataclass
class Entrant:
    """A Treeshift model, trained with the run's overrides."""

    title: str
    run: Run
    program: str = "treeshift_model"
    options: dict[str, Any] = field(default_factory=dict)
    """For the program's `load`."""
    is_scored = True

    def python(self, bench: Benchmark) -> str:
        return sys.executable

    def train(self, bench: Benchmark) -> None:
        bench.train([self.run], last=False)

    def budget(self, bench: Benchmark) -> str:
        return f"{bench.minutes(self.run):.1f}"

    def spelling(self, tree: Any) -> list[str]:
        return list(tree.words)

    def call(self, bench: Benchmark, *arguments: Any) -> None:
        command = self.python(bench), "-m", f"benchmarks.peers.{self.program}", *map(str, arguments)
        path = os.pathsep.join(filter(None, [str(_HERE.parent), os.environ.get("PYTHONPATH")]))
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": path}
        environment |= _AVX2 if bench.options.avx2 else {}
        with (bench.folder(self.run) / "program.log").open("a") as log:
            if subprocess.run(command, env=environment, stdout=log, stderr=log).returncode:
                raise SystemExit(f"{self.title} failed: see {log.name}")

    def time(
        self, bench: Benchmark, works: Sequence[str], warm_up: Sequence[Any], gold: Sequence[Any]
    ) -> dict[str, Timing]:
        """Each kind of work on the gold sentences, by a parser that has only seen `warm_up`."""
        singles = [[each] for each in gold if len(each) in _SINGLE_LENGTHS][:_SINGLES]
        calls = {work: singles if work == "one sentence" else [gold] for work in works}
        inputs = [[self._input(work, each) for each in (warm_up, *calls[work])] for work in works]
        with tempfile.TemporaryDirectory() as folder:
            job, output = Path(folder, "job.json"), Path(folder, "output.json")
            job.write_text(json.dumps({"options": self.options, "works": inputs}))
            self.call(bench, "parse", bench.folder(self.run), job, output)
            results = json.loads(output.read_text())
        return {
            work: self._timing(work, calls[work], **result)
            for work, result in zip(works, results, strict=True)
        }

    def _input(self, work: str, trees: Sequence[Any]) -> Any:
        return "".join(text_of(trees)) if work == "text" else list(map(self.spelling, trees))

    def _timing(
        self, work: str, calls: Sequence[Sequence[Any]], seconds: list[float], trees: list[Any]
    ) -> Timing:
        pairs = zip(calls, seconds, strict=True)
        speed = statistics.median(sum(map(len, gold)) / taken for gold, taken in pairs)
        if not self.is_scored:
            return Timing(speed, [])
        if work != "text":
            return Timing(speed, list(map(self.tree, trees, calls[-1])))
        blocks, where = conll.split("".join(trees).split("\n")), Location(self.title)
        return Timing(speed, [conll.parse(block, where, True) for _, block in blocks])

    def tree(self, exported: Any, gold: Any) -> Any:
        if isinstance(gold, DependencyTree):
            return DependencyTree.over(gold.bare(), *exported)
        ((_, tokens),) = brackets.split(exported.splitlines())
        parse = brackets.parse_penn if gold.scheme == "penn" else brackets.parse_discbracket
        return parse(tokens, Location(self.title), True)


@dataclass
class Peer(Entrant):
    minutes: float = math.inf
    """Of training, at most. By default the peer stops by its own rule."""
    trees: int | None = None
    """How many of a phrase treebank's first trees it learns from."""

    def python(self, bench: Benchmark) -> str:
        """Of the peers' environment, which is made on first use."""
        venv = bench.options.runs / "peers"
        python, installed = str(venv / "bin" / "python"), venv / "installed"
        if not installed.exists():
            requirements = str(_HERE / "peers" / "requirements.txt")
            subprocess.run([sys.executable, "-m", "venv", str(venv)], check=True)
            subprocess.run([python, "-m", "pip", "install", "-qr", requirements], check=True)
            installed.touch()
        return python

    def train(self, bench: Benchmark) -> None:
        folder = bench.folder(self.run)
        if not (folder / TRAINED).exists():
            folder.mkdir(parents=True, exist_ok=True)
            train, dev = (bench.path(self.run, split) for split in ("train", "dev"))
            if train.suffix == ".mrg":
                train = _plain(islice(read(train), self.trees), folder / "train.mrg")
                dev = _plain(islice(read(dev), 0, None, _DEV_STRIDE), folder / "dev.mrg")
            self.call(bench, "train", train, dev, folder, self.minutes)

    def budget(self, bench: Benchmark) -> str:
        trained = json.loads((bench.folder(self.run) / TRAINED).read_text())
        return f"{trained['seconds'] / 60:.1f}{', cut short' * trained['cut']}"

    def spelling(self, tree: Any) -> list[str]:
        return list(map(escape_word, tree.words) if isinstance(tree, PhraseTree) else tree.words)


@dataclass
class PublishedPeer(Entrant):
    """A model that is installed beside Treeshift, under its title. It learnt other labels."""

    is_scored = False

    def __post_init__(self) -> None:
        self.options = {"name": self.title}

    def train(self, bench: Benchmark) -> None:
        bench.folder(self.run).mkdir(parents=True, exist_ok=True)

    def budget(self, bench: Benchmark) -> str:
        return ""


def _plain(trees: Iterable[Any], path: Path) -> Path:
    """Brackets as the peers take them: a tree a line, under TOP, with no traces or functions."""
    plain = (RemoveFunctions().apply(RemoveTraces().apply(tree)) for tree in trees)
    write((replace(tree, wrapper="TOP") for tree in plain), path)
    return path
