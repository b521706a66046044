"""Names for the parts that a config or a saved model chooses."""

from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import entry_points
from typing import Any, ClassVar, Generic, TypeVar

from treebanks.errors import TreeshiftError

Part = TypeVar("Part")
Class = TypeVar("Class", bound=type)


@cache
def load_installed_plugins() -> None:
    """Import the modules that installed packages list under the entry point `treeshift.plugins`."""
    for entry in entry_points(group="treeshift.plugins"):
        entry.load()


class Registry(Generic[Part]):
    """Classes by name. A saved model names its parts this way, and never by a module."""

    all: ClassVar[list["Registry[Any]"]] = []

    def __init__(self, noun: str) -> None:
        self.all.append(self)
        self.noun = noun
        self._classes: dict[str, type[Part]] = {}

    def register(self, name: str) -> Callable[[Class], Class]:
        def decorate(cls: Class) -> Class:
            self._classes[name] = cls
            return cls

        return decorate

    def __getitem__(self, name: str) -> type[Part]:
        if name not in self._classes:
            load_installed_plugins()
        if name not in self._classes:
            raise TreeshiftError(
                f"there is no {self.noun} {name!r}",
                f"Choose from {', '.join(self)}, or load the plugin that defines it.",
            )
        return self._classes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._classes))

    def name_of(self, cls: type[Part]) -> str:
        return next(name for name, known in self._classes.items() if known is cls)
