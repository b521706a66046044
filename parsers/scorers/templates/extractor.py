"""Feature values for a batch of states, by gathers. Every value is a hash.

A feature without a set has one column. A feature with a set has a column for each member that it
can have, and these columns come last. Their order is not fixed, so their hashes include the
feature's number. A column with no member holds `ABSENT`.
"""

import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import torch
from torch import Tensor

from parsers.runtime.private_words import is_private
from parsers.scorers.base import Memory
from parsers.scorers.templates.addresses import Addresses, take, topmost
from parsers.scorers.templates.classifiers import ABSENT
from parsers.scorers.templates.coindexation import CAPACITY, OUTCOMES, Coindexation, Labels
from parsers.scorers.templates.fellows import Window, has_window
from parsers.scorers.templates.language import (
    TREE_ATTRIBUTES,
    WORD_ATTRIBUTES,
    WORD_COLUMNS,
    Atom,
    columns_read,
    parse_feature,
)
from parsers.scorers.templates.partial_trees import DEPREL, LABEL, WORD, PartialTrees, mix
from systems.base import Action, System, View
from systems.tensors import NONE, Rows, columns, constant
from systems.unroll import Trace
from treebanks.errors import TreeshiftError
from treebanks.sentence import Sentence

NO_WORD, ROOT_WORD, _NEVER = -1, -2, -3
PARTS = 10
"""The most parts that `split` makes of a text. If it has more, the last ones stay together."""
_SOURCES = ("word", "tree", "symbol", "free", "resolving", "beyond")


def word_value(text: str, attribute: str, cuts: Sequence[int], part: int | None = None) -> int:
    text = unicodedata.normalize("NFC", text)
    if attribute == "capital":
        text = str(text[:1].isupper())
    for cut in cuts:
        text = text[:cut] if cut > 0 else text[cut:]
    if part is not None:
        parts = list(dict.fromkeys(text.split("|", PARTS - 1)))
        if part >= len(parts):
            return NONE
        text = parts[part]
    return zlib.crc32(text.encode(errors="replace")) >> 1


def _source(atom: Atom) -> str:
    if atom.attribute in WORD_ATTRIBUTES:
        return "word"
    return "tree" if atom.attribute in TREE_ATTRIBUTES else atom.attribute


def _word_column(atom: Atom) -> tuple[str, tuple[int, ...], int | None]:
    return atom.attribute, atom.cuts, atom.member if atom.is_set else None


@dataclass
class History(Rows):
    trees: PartialTrees
    coindexation: Coindexation | None


class Extractor:
    def __init__(
        self,
        system: System[Any],
        features: Sequence[str],
        pairs: bool,
        symbol_codes: Sequence[Sequence[int]] | None = None,
        class_codes: Sequence[int] | None = None,
        hides_private_words: bool = True,
    ) -> None:
        self._hidden_columns = ("words", "lemmas") if hides_private_words else ()
        """In these columns, all private words share one value, since a hash confirms a guess."""
        self.system, self.columns = system, columns_read(features)
        self.symbol_codes = symbol_codes or [range(size) for size in system.symbol_sizes]
        """For each symbol, what each of its values is hashed as. They differ in a grown model."""
        most = max(system.symbol_sizes, default=0)
        self._codes = tuple(
            (*each, *[NONE] * (1 + most - len(each))) for each in symbol_codes or ()
        )
        self.window = Window(system, class_codes) if has_window(system) else None
        parsed = list(map(parse_feature, features))
        self._check([atom for feature in parsed for atom in feature])
        if pairs:
            singles = combinations([feature[0] for feature in parsed if len(feature) == 1], 2)
            parsed += [(a, b) for a, b in singles if not (a.is_set and b.is_set)]
        self._lay_out(parsed)
        self._plan()

    def _check(self, atoms: Sequence[Atom]) -> None:
        sizes = {"focus": self.system.word_slots, "symbol": len(self.system.symbol_sizes)}
        for address in (atom.address for atom in atoms if atom.address.start in sizes):
            if not -sizes[address.start] <= address.index < sizes[address.start]:
                raise TreeshiftError(
                    f"this system has no {address.start}[{address.index}]",
                    f"It has {sizes[address.start]} of them. Choose other features.",
                )
        if not self.window and any(atom.attribute == "beyond" for atom in atoms):
            raise TreeshiftError(
                "the features read the tags beyond a window, and this system has none",
                "Use system=hat or system=hat_constituency, or choose other features.",
            )

    def _members(self, atom: Atom) -> list[Atom]:
        if not atom.is_set:
            return [atom]
        sizes = {"resolving": OUTCOMES, "beyond": self.window.size - 1 if self.window else 0}
        return [replace(atom, member=n) for n in range(sizes.get(atom.attribute, PARTS))]

    def _lay_out(self, features: list[tuple[Atom, ...]]) -> None:
        """Work out which atoms make each column of the values."""
        plain = [each for each in features if not any(atom.is_set for atom in each)]
        members = [
            (number, atoms)
            for number, each in enumerate(features)
            if any(atom.is_set for atom in each)
            for atoms in product(*map(self._members, each))
        ]
        every = plain + [atoms for _, atoms in members]
        self.size, self.members = len(every), len(members)
        self._owners = tuple(number for number, _ in members)
        atoms = dict.fromkeys(atom for each in every for atom in each)
        self.atoms = sorted(atoms, key=lambda atom: _SOURCES.index(_source(atom)))
        number, width = {atom: n for n, atom in enumerate(self.atoms)}, max(map(len, every))
        # A short feature repeats its last atom, so that all can be combined at once.
        padded = [[number[atom] for atom in (each + each[-1:] * width)[:width]] for each in every]
        self._parts = tuple(zip(*padded, strict=True))
        self._lacking = tuple(NONE if atom.is_set else _NEVER for atom in self.atoms)

    def _plan(self) -> None:
        """Work out where each atom's value is found."""
        by_source = {name: [a for a in self.atoms if _source(a) == name] for name in _SOURCES}
        self._word_columns = list(dict.fromkeys(map(_word_column, by_source["word"])))
        self._of_word = tuple(self._word_columns.index(_word_column(a)) for a in by_source["word"])
        of_nodes = by_source.pop("word") + by_source.pop("tree")
        self._addresses = Addresses([atom.address for atom in of_nodes], self.system.word_slots)
        self._nodes = tuple(self._addresses.order.index(atom.address) for atom in of_nodes)
        self._fields = tuple(
            {"deprel": DEPREL, "label": LABEL}.get(atom.attribute, WORD) for atom in of_nodes
        )
        self._picks = {
            name: tuple(map(self._pick, atoms)) for name, atoms in by_source.items() if atoms
        }
        self._labels = Labels(self.system) if self._picks.keys() & {"free", "resolving"} else None

    def _pick(self, atom: Atom) -> int:
        """An atom's column in one of `_tables`."""
        if atom.attribute == "symbol":
            return atom.address.index % len(self.system.symbol_sizes)
        stride = CAPACITY if atom.attribute == "free" else len(self._members(atom))
        return atom.address.index * stride + atom.member

    def word_table(self, sentences: Sequence[Sentence], device: torch.device) -> Tensor:
        """[2 + words, word attributes]"""
        table = []
        for attribute, cuts, part in self._word_columns:
            column = WORD_COLUMNS[attribute]
            texts = [text for each in sentences for text in getattr(each, column)]
            hides = column in self._hidden_columns
            values = {
                text: word_value("" if hides and is_private(text) else text, attribute, cuts, part)
                for text in set(texts)
            }
            table.append([NO_WORD, NONE if part else ROOT_WORD, *map(values.__getitem__, texts)])
        table = table or [[0] * (2 + sum(map(len, sentences)))]
        return torch.tensor(table, device=device).T.contiguous()

    def combine(self, atoms: Tensor) -> Tensor:
        """From the values of the atoms [B, atoms] to those of the features [B, size]."""
        shifted = atoms + 2
        values = take(mix(torch.zeros_like(atoms[:, :1]), shifted), self._parts[0])
        for part in self._parts[1:]:
            values = mix(values, take(shifted, part))
        if self.members:
            lacking = atoms == constant(self._lacking, atoms.device)
            members = mix(values[:, -self.members :], constant(self._owners, atoms.device))
            for part in self._parts:
                members.masked_fill_(take(lacking, part[-self.members :]), ABSENT)
            values[:, -self.members :] = members
        return values

    def start(self, lengths: Tensor, longest: int, grows: bool) -> History:
        coindexation = Coindexation.start(self.system, lengths, longest) if self._labels else None
        return History(PartialTrees.start(self.system, lengths, longest, grows), coindexation)

    def step(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        return self.combine(self._read(memory, view, previous))

    def _read(self, memory: Memory, view: View, previous: Action | None) -> Tensor:
        """[B, atoms]"""
        if previous is None:
            memory.history = self.start(memory.lengths, int(memory.lengths.max()), grows=True)
        else:
            memory.history.trees.follow(self.system, previous, view, memory.lengths)
            if self._labels:
                memory.history.coindexation.follow(self._labels, previous)
        found = self._of_nodes(memory, view) if self._nodes else []
        tables = self._tables(memory.history.coindexation, view)
        found += [take(tables[name].flatten(1), picks) for name, picks in self._picks.items()]
        return torch.cat(found, 1)

    def _of_nodes(self, memory: Memory, view: View) -> list[Tensor]:
        trees, lexical = memory.history.trees, len(self._of_word)
        nodes = take(self._addresses.find(trees, view, memory.lengths), self._nodes)
        fields, table = trees.read(self._fields, nodes), memory.tables["words"]
        if not lexical:
            return [fields]
        words = memory.locate(fields[:, :lexical])
        cells = torch.add(constant(self._of_word, words.device), words, alpha=table.shape[1])
        return [table.flatten()[cells], fields[:, lexical:]]

    def _tables(self, coindexation: Coindexation, view: View) -> dict[str, Tensor]:
        """The values of the atoms that read no node, as a table for each source."""
        tables = {"symbol": view.symbols}
        if self._codes:
            codes = constant(self._codes, view.symbols.device)
            tables["symbol"] = codes[columns(view.symbols), view.symbols]
        if self.window and "beyond" in self._picks:
            tables["beyond"] = self.window.sets(view)
        if self._labels:
            tables["free"], tables["resolving"] = coindexation.read(
                self._labels, topmost(view.stack, 2)
            )
        return tables

    def whole(self, memory: Memory, trace: Trace) -> Tensor:
        values = trace.lengths.new_empty(int(trace.lengths.sum()), len(self.atoms))
        starts, previous = trace.starts(), None
        memory, rows = memory.brief(slice(None)), torch.arange(len(starts), device=starts.device)
        ends = set(trace.lengths.tolist())
        for time in range(max(ends)):
            if time in ends:
                going = (trace.lengths[rows] > time).nonzero()[:, 0]
                memory, rows, starts = memory.select(going), rows[going], starts[going]
                previous = previous and previous.select(going)
            steps = starts + time
            values[steps] = self._read(memory, trace.steps.view.select(steps), previous)
            previous = trace.steps.action.select(steps)
        return self.combine(values)
