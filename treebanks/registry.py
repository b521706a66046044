"""Names for the parts that a config or a saved model chooses."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from treebanks.errors import TreeshiftError

Part = TypeVar("Part")
Class = TypeVar("Class", bound=type)


class Registry(Generic[Part]):
    """Classes by name. A saved model names its parts this way, so loading it imports nothing."""

    def __init__(self, noun: str) -> None:
        self.noun = noun
        self._classes: dict[str, type[Part]] = {}

    def register(self, name: str) -> Callable[[Class], Class]:
        def decorate(cls: Class) -> Class:
            self._classes[name] = cls
            return cls

        return decorate

    def __getitem__(self, name: str) -> type[Part]:
        if name not in self._classes:
            raise TreeshiftError(
                f"there is no {self.noun} {name!r}", f"Choose from {', '.join(self)}."
            )
        return self._classes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._classes))

    def name_of(self, cls: type[Part]) -> str:
        return next(name for name, known in self._classes.items() if known is cls)
