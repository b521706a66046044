"""Reading treebanks as the config says: their format, and what to do with bad sentences."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from parsers.runtime.options import require_one_of
from parsers.runtime.path_keys import Input
from treebanks import read
from treebanks.dependency import Arcs, PartialTree, tree_kind
from treebanks.errors import Location, TreeshiftError
from treebanks.paths import display_name
from treebanks.sentence import Sentence

log = logging.getLogger(__name__)
Paths = Any
"""A path or a list of paths, which a structured config cannot spell as a union."""


@dataclass
class BadData:
    on_error: str = "stop"
    """At a bad sentence: stop, or skip it and say so."""

    @property
    def skips(self) -> bool:
        require_one_of("data.on_error", self.on_error, ("stop", "skip"))
        return self.on_error == "skip"


@dataclass
class Skips:
    """Lists and counts the bad sentences of one input."""

    path: str
    count: int = 0

    def add(self, error: TreeshiftError) -> None:
        self.count += 1
        log.warning(f"Skipped {error.where}: {error.cause}.")

    def sum_up(self) -> None:
        if self.count:
            plural = "s" * (self.count > 1)
            log.warning(f"Skipped {self.count:,} bad sentence{plural} in {self.path}.")


@dataclass
class Reading:
    format: str | None = None
    """The format of the input, such as conllu or mrg. By default it is detected."""
    encoding: str | None = None
    """The encoding of the input, such as latin-1. The default is UTF-8, or what XML declares."""
    data: BadData = field(default_factory=BadData)
    """What to do with bad data."""
    plugins: list[str] = field(default_factory=list)
    """Modules to import first, which register your own systems, oracles, encoders or scorers."""
    config_dir: Input[str | None] = None
    """A folder of your own configs, laid out like conf/."""

    def read(self, path: Paths, name: Paths = None, **options: bool) -> Iterator[Sentence]:
        """`options` are those of `treebanks.read`. `name` is what messages call the input."""
        skips = Skips(display_name(name or path))
        on_error = skips.add if self.data.skips else None
        sentences = read(path, self.format, self.encoding, on_error=on_error, **options)

        def counting() -> Iterator[Sentence]:
            yield from sentences
            skips.sum_up()

        return counting()

    def read_trees(self, path: Paths) -> list[Any]:
        """At least one tree, and all of one type."""
        return list(self.stream_trees(path))

    def stream_trees(self, path: Paths, partial: bool = False) -> Iterator[Any]:
        return checked_stream(self.read(path), display_name(path), partial)


def checked_stream(
    sentences: Iterator[Sentence], name: str, partial: bool = False
) -> Iterator[Any]:
    """Make the checks of `checked_trees` on each tree as it is taken, without keeping them all."""
    start = []
    for sentence in sentences:
        start.append(sentence)
        if not partial or type(sentence) is not Sentence:
            break
    start = checked_trees(start, name, partial)
    return chain(start, (checked_trees([start[-1], each], name, partial)[1] for each in sentences))


def checked_trees(trees: list[Sentence], path: str, partial: bool = False) -> list[Any]:
    """With `partial`, dependency trees may lack arcs, and some of them all their arcs."""
    if not trees:
        raise TreeshiftError("there are no sentences here", "Check the path.", Location(path))
    if partial and any(isinstance(tree, Arcs) for tree in trees):
        trees = [PartialTree.over(tree) if type(tree) is Sentence else tree for tree in trees]
    for tree in trees:
        if isinstance(tree, PartialTree) and not partial:
            raise TreeshiftError(
                "some words of the sentence have no head",
                "Give whole trees. `treeshift parse keep=[heads,deprels]` completes partial ones.",
                tree.source,
            )
        if type(tree) is Sentence:
            raise TreeshiftError(
                "the sentence has no tree", "Give a file with annotated trees.", tree.source
            )
        if tree_kind(tree) is not tree_kind(trees[0]):
            raise TreeshiftError(
                "dependency trees and phrase structure are mixed",
                "Name the files of one kind with a glob.",
                tree.source,
            )
    return trees
