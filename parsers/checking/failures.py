"""A failed check: which part is at fault, and the derivation that shows it."""

import sys
import traceback
from collections.abc import Sequence

from oracles.inspection import Configuration
from treebanks.errors import Location, TreeshiftError, gist

_LIBRARIES = {"torch", "numpy", *sys.stdlib_module_names}
_OURS = {"systems", "oracles", "parsers", "treebanks"}


class CheckFailure(TreeshiftError):
    """A part has failed a check. The last state of `derivation` shows the fault."""

    def __init__(
        self,
        problem: str,
        words: Sequence[str] = (),
        derivation: Sequence[Configuration] = (),
        remedy: str = "",
        where: Location | None = None,
    ) -> None:
        self.words, self.derivation = list(words), list(derivation)
        self.actions = [step.action for step in derivation if step.action]
        if derivation:
            when = f"after {' '.join(self.actions)}" if self.actions else "in the initial state"
            problem += f", for the sentence {' '.join(words)!r}, {when}"
        super().__init__(problem, remedy, where)

    @classmethod
    def of_error(
        cls, error: Exception, words: Sequence[str] = (), derivation: Sequence[Configuration] = ()
    ) -> "CheckFailure":
        """The failure for an exception that the part under check has raised."""
        if isinstance(error, TreeshiftError):
            return cls(error.cause, words, derivation, error.remedy, error.where)
        function, where = _origin(error)
        problem = f"{function} raised {type(error).__name__} ({gist(error)})"
        return cls(problem, words, derivation, where=where)


def _origin(error: Exception) -> tuple[str, Location]:
    """The innermost function of a plugin in the traceback, or else the innermost one of ours."""
    frames = list(traceback.walk_tb(error.__traceback__))

    def blame(number: int) -> tuple[bool, bool, bool, int]:
        module = frames[number][0].f_globals.get("__name__", "")
        package = module.partition(".")[0]
        return package not in _LIBRARIES, package not in _OURS, module != "systems.tensors", number

    frame, line = frames[max(range(len(frames)), key=blame)]
    return frame.f_code.co_qualname, Location(frame.f_code.co_filename, line)
