"""How much a request may ask for, and the error that refuses it."""

from dataclasses import dataclass

from parsers.runtime.options import require
from treebanks.errors import TreeshiftError


@dataclass
class Limits:
    max_bytes: int = 1_000_000
    """The size of the largest request. A larger one gets status 413."""
    max_beam: int = 32
    """The widest beam that a request may ask for. A wider one gets status 400."""
    max_queue: int = 256
    """The most requests that may wait or run at once. One more gets status 503."""

    def __post_init__(self) -> None:
        for key in "max_bytes", "max_beam", "max_queue":
            require(getattr(self, key) >= 1, key, getattr(self, key), "1 or more")


class Refusal(TreeshiftError):
    """A mistake with its own HTTP status. Any other `TreeshiftError` gets status 400."""

    def __init__(self, status: int, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.status = status
