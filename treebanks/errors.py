"""The one exception that stands for a user's mistake."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Location:
    """A place in a file."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class TreeshiftError(Exception):
    """Bad input or a bad setting. The commands print it as one message, with no traceback."""

    def __init__(self, cause: str, remedy: str = "", where: Location | None = None) -> None:
        super().__init__(cause, remedy, where)
        self.cause = cause
        """What is wrong."""
        self.remedy = remedy
        """What the user can do about it."""
        self.where = where
        """The file and the line, if the fault is in a file."""

    def __str__(self) -> str:
        place = f"{self.where}: " if self.where else ""
        return f"{place}{self.cause}. {self.remedy}".rstrip()


def gist(error: BaseException) -> str:
    """The start of a library's message, to quote inside one of ours."""
    return str(error).strip().partition("\n")[0][:200].rstrip(".")
