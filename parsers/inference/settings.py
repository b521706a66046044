"""The config keys that training and parsing share."""

from dataclasses import dataclass

from parsers.inference.reading import Reading
from parsers.runtime.options import require


@dataclass
class Search:
    beam: int | None = None
    """Defaults to the width that the model was trained for."""


@dataclass
class Running(Reading):
    device: str = "auto"
    threads: int | None = None
    """Defaults to torch's choice, which follows OMP_NUM_THREADS."""

    def __post_init__(self) -> None:
        require(self.threads is None or self.threads >= 1, "threads", self.threads, "1 or more")
