"""Training and running one parser of the comparison, in a process of its own."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
_DEV_STRIDE = 4
"""A chart parser is slow to score, so it chooses its weights on one dev tree in this many."""


@dataclass
class Entrant:
    """A Treeshift model, trained with the run's overrides."""

    title: str
    run: Run
    program: str = "treeshift_model"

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
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": str(_HERE.parent)}
        with (bench.folder(self.run) / "program.log").open("a") as log:
            if subprocess.run(command, env=environment, stdout=log, stderr=log).returncode:
                raise SystemExit(f"{self.title} failed: see {log.name}")

    def parse(
        self, bench: Benchmark, warm_up: Sequence[Any], gold: Sequence[Any]
    ) -> dict[str, Any]:
        """The seconds that the words of `gold` took, and their trees as JSON."""
        return self._timed(bench, *(list(map(self.spelling, each)) for each in (warm_up, gold)))

    def parse_text(
        self, bench: Benchmark, warm_up: Sequence[Any], gold: Sequence[Any]
    ) -> dict[str, Any]:
        """The seconds that the running text of `gold` took, and the trees that were found in it."""
        result = self._timed(bench, *("".join(text_of(each)) for each in (warm_up, gold)))
        blocks = conll.split("".join(result["trees"]).split("\n"))
        where = Location(self.title)
        return result | {"trees": [conll.parse(block, where, True) for _, block in blocks]}

    def _timed(self, bench: Benchmark, *inputs: Any) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in ("warm_up", "words", "result")]
            for path, content in zip(paths, inputs, strict=False):
                path.write_text(json.dumps(content))
            self.call(bench, "parse", bench.folder(self.run), *paths)
            return dict(json.loads(paths[-1].read_text()))

    def tree(self, exported: Any, gold: Any) -> Any:
        if isinstance(gold, DependencyTree):
            return DependencyTree.over(gold.bare(), *exported)
        ((_, tokens),) = brackets.split(exported.splitlines())
        return brackets.parse_penn(tokens, Location(self.title), True)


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


def _plain(trees: Iterable[Any], path: Path) -> Path:
    """Brackets as the peers take them: a tree a line, under TOP, with no traces or functions."""
    plain = (RemoveFunctions().apply(RemoveTraces().apply(tree)) for tree in trees)
    write((replace(tree, wrapper="TOP") for tree in plain), path)
    return path
