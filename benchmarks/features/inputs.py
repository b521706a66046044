"""What a feature is, and the sentences that it is timed on."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

from benchmarks.harness import Benchmark, Run
from parsers import Parser
from treebanks import read, write
from treebanks.formats.raw import text_of

USUAL_WORDS = 5_000
COPIES = 1, 10
_SENTENCES_IN_A_PARAGRAPH = 3


@dataclass
class Input:
    """The first trees of a run's dev file, so many times over."""

    bench: Benchmark
    run: Run
    copies: int

    @property
    def model(self) -> Path:
        return self.bench.folder(self.run)

    @property
    def parser(self) -> Parser:
        return load(self.model)

    @property
    def trees(self) -> list[Any]:
        return _first_trees(self.bench.path(self.run, "dev")) * self.copies

    @property
    def words(self) -> list[list[str]]:
        return [tree.words for tree in self.trees]

    @property
    def paragraphs(self) -> list[str]:
        texts, size = [each.strip() for each in text_of(self.trees)], _SENTENCES_IN_A_PARAGRAPH
        return [" ".join(texts[at : at + size]) for at in range(0, len(texts), size)]

    @property
    def text(self) -> str:
        return "\n\n".join(self.paragraphs)

    def file(self, suffix: str = "") -> Path:
        """The trees in the format of this suffix, or else in that of their treebank."""
        write(self.trees, path := scratch(suffix or self.bench.path(self.run, "dev").suffix))
        return path


@dataclass
class Feature:
    name: str
    run: Run
    """Its model, and the treebank of its input."""
    seconds: Callable[[Input], float]
    against: str = ""
    """The name of the feature whose time for a word is the unit."""
    target: float | None = None


load = cache(Parser.load)


@cache
def _first_trees(path: Path) -> list[Any]:
    trees = list(read(path))
    return trees[: sum(total <= USUAL_WORDS for total in accumulate(map(len, trees)))]


@cache
def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def scratch(suffix: str) -> Path:
    """A new path, which is deleted when the benchmark ends."""
    return Path(tempfile.mkdtemp(dir=_scratch_folder().name), f"file{suffix}")
