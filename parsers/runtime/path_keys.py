"""Marks for the keys that name files, as in `report: Output[str | None] = None`.

A mark stands on a dataclass field, or on a keyword parameter of a part's constructor. It keeps an
output from replacing an input, and a saved record from holding a path of this machine.
"""

from enum import Enum, auto
from typing import Annotated, Any, TypeVar


class Role(Enum):
    INPUT = auto()
    INPUT_FOLDER = auto()
    REWRITABLE = auto()
    OUTPUT = auto()
    OUTPUT_FOLDER = auto()


_Value = TypeVar("_Value")
Input = Annotated[_Value, Role.INPUT]
"""A file, a glob, a model, or a folder whose treebanks, texts or configs are read."""
InputFolder = Annotated[_Value, Role.INPUT_FOLDER]
"""A folder in which any file may be read, such as that of a pretrained encoder."""
RewritableInput = Annotated[_Value, Role.REWRITABLE]
"""An input that `output=` may replace. The command itself must check that nothing is lost."""
Output = Annotated[_Value, Role.OUTPUT]
"""A file that is written."""
OutputFolder = Annotated[_Value, Role.OUTPUT_FOLDER]
"""A folder that is filled, such as that of a run."""


def role_of(annotation: Any) -> Role | None:
    marks = getattr(annotation, "__metadata__", ())
    return next((mark for mark in marks if isinstance(mark, Role)), None)


def unmarked(annotation: Any) -> Any:
    return annotation.__origin__ if role_of(annotation) else annotation
