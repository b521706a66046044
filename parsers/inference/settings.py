"""The config keys that training and parsing share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from parsers.inference.reading import Reading
from parsers.runtime.options import require
from treebanks.errors import TreeshiftError


@dataclass
class Search:
    beam: int | None = None
    """The beam's width, where 1 is greedy. It defaults to the width used in training."""


@dataclass
class Running(Reading):
    device: str = "auto"
    """cpu, cuda, cuda:N or mps. auto takes any GPU for training and for a pretrained encoder."""
    threads: int | None = None
    """The number of CPU threads. It defaults to torch's choice, which follows OMP_NUM_THREADS."""

    def __post_init__(self) -> None:
        require(self.threads is None or self.threads >= 1, "threads", self.threads, "1 or more")


def refuse_unused(config: Any, keys: Iterable[str], use: str, needed: str) -> None:
    """Refuse any of these keys that is set, since it has no effect without what is `needed`."""
    defaults = type(config)()
    for key in keys:
        if getattr(config, key) != getattr(defaults, key):
            raise TreeshiftError(f"{key}= is for {use}", f"Leave it out, or give {needed}.")
