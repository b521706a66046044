"""Lists of trees that are too many to keep as Python objects.

A tree takes over 500 bytes a word as an object, and under 100 when it is packed as an array of
symbol numbers. Packing keeps the words, lemmas, tags and structure. It drops the comments, MISC,
DEPS and multiword tokens, which a parser does not learn from.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from treebanks.dependency import DependencyTree
from treebanks.phrase import PhraseTree, node_cells, root_of_cells
from treebanks.sentence import TAG_COLUMNS, Sentence

Cells = list[Any]
"""A tree as a flat list of strings, integers and `None`: its kind, its length, and its columns."""
_COLUMNS = ("words", "lemmas", *TAG_COLUMNS)


def flattened(tree: Sentence) -> Cells:
    columns = chain.from_iterable(getattr(tree, name) for name in _COLUMNS)
    if isinstance(tree, DependencyTree):
        return ["dependencies", len(tree), *columns, *tree.heads, *tree.deprels]
    if isinstance(tree, PhraseTree):
        return ["phrases", len(tree), *columns, tree.scheme, tree.wrapper, *node_cells(tree.root)]
    return ["words", len(tree), *columns]


def words_of(cells: Cells) -> list[str]:
    return cells[2 : 2 + cells[1]]


def unflattened(cells: Cells) -> Any:
    kind, length = cells[:2]
    columns: Any = {}
    for number, name in enumerate(_COLUMNS):
        columns[name] = cells[2 + number * length : 2 + (number + 1) * length]
    rest = cells[2 + len(_COLUMNS) * length :]
    if kind == "dependencies":
        return DependencyTree(**columns, heads=rest[:length], deprels=rest[length:])
    if kind == "phrases":
        return PhraseTree(**columns, scheme=rest[0], wrapper=rest[1], root=root_of_cells(rest[2:]))
    return Sentence(**columns)


class _Symbols(dict[Any, int]):
    """Gives each new value the next number."""

    def __init__(self) -> None:
        self.listed: Cells = []

    def __missing__(self, value: Any) -> int:
        self.listed.append(value)
        return self.setdefault(value, len(self))

    def pack(self, cells: Cells) -> "_Packed":
        return _Packed(self, array("I", map(self.__getitem__, cells)))


class _Packed(NamedTuple):
    symbols: _Symbols
    numbers: "array[int]"

    def cells(self) -> Cells:
        return list(map(self.symbols.listed.__getitem__, self.numbers))


def _tree(item: Any) -> Any:
    return unflattened(item.cells()) if type(item) is _Packed else item


def _length(item: Any) -> int:
    return int(item.symbols.listed[item.numbers[1]]) if type(item) is _Packed else len(item)


class TreeList(Sequence[Any]):
    """A list in which some trees may be packed. Such a tree is built anew each time it is read."""

    def __init__(self, *parts: Iterable[Any]) -> None:
        """Join the trees of all the parts. Those that are packed stay packed."""
        items = (part._items if isinstance(part, TreeList) else part for part in parts)
        self._items: list[Any] = list(chain.from_iterable(items))

    @classmethod
    def packed(cls, trees: Iterable[Cells]) -> "TreeList":
        """A packed list of trees, each given as `flattened` returns it."""
        return cls(map(_Symbols().pack, trees))

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        found = self._items[index]
        return TreeList(found) if isinstance(index, slice) else _tree(found)

    def __iter__(self) -> Iterator[Any]:
        return map(_tree, self._items)

    def take(self, indices: Iterable[int]) -> "TreeList":
        return TreeList(map(self._items.__getitem__, indices))

    def map(self, change: Callable[[Any], Any]) -> "TreeList":
        """Each tree after `change`. One that was packed is packed again."""
        return TreeList(
            item.symbols.pack(flattened(change(_tree(item))))
            if type(item) is _Packed
            else change(item)
            for item in self._items
        )

    def cells(self) -> Iterator[Cells]:
        """The result of `flattened` for each tree, without building the packed ones."""
        return (item.cells() if type(item) is _Packed else flattened(item) for item in self._items)

    def count_words(self) -> int:
        return sum(map(_length, self._items))
