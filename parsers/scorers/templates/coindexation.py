"""Empty elements and fillers, coindexed during the parse (Kato and Matsubara 2016, 4.3 and 5.1).

An *element* is an empty element or a filler that `annotate_traces` has marked. It is *free* until
one of these rules gives it a partner. A node c-commands what is shifted next if it is a child of a
stack item.

    inserting * L           a subject c-commands it; with OBJCTRL, an object does
    inserting *T* L         the rightmost matching filler that c-commands it, and is free or has
                            its trace in an earlier conjunct of a coordination on the stack
    inserting *ICH* L       the rightmost free matching filler
    attaching a subject     every free * R in the phrase that takes it
    attaching a filler R    the rightmost free match; for *RNR*, all in the phrase that takes it
    attaching to a filler A every free match in what is attached

This is for features. The links in the output are made by `treebanks.transforms.resolution`.
"""

import zlib
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from parsers.runtime.row_loops import for_marked_rows
from systems.base import Action, System
from systems.tensors import NONE, Rows, columns, constant, pick, put
from treebanks.errors import TreeshiftError
from treebanks.phrase import MARK
from treebanks.transforms.resolution import CONTROL, OBJECT_CONTROL

CAPACITY = 6
"""Elements kept for each row. One more makes it forget the oldest."""
OUTCOMES = CAPACITY + 4

# What a child is to its parent. An item's `facts` are those of its children, and the last two.
SUBJECT, OBJECT, NOMINAL, CONJUNCTION, CONJUNCT, COORDINATED = (1 << bit for bit in range(6))
# The rule that a label takes part in, and on which side of it.
_PLAIN, _BY_SUBJECT, _BY_OBJECT, _CONTROLLED, _TRACE, _WAITING = range(6)
_COMMANDING, _LEFT, _RIGHT, _SHARED, _ANCESTOR = range(6, 11)
# The columns of `Coindexation.elements`.
_NAME, _ROLE, _MATCH, _AGE, _HOLDER, _TAKER, _DEPTH = range(7)
_NOMINALS, _CONJUNCTIONS = ("NP", "NML", "WHNP"), ("CC", "CONJP", ",", ":")
_ADJUNCT_TAGS = frozenset("ADV EXT LOC MNR PRP TMP VOC".split())


def code(text: str) -> int:
    return zlib.crc32(text.encode(errors="replace")) >> 2


def _phrase(label: str) -> tuple[int, ...]:
    """An element's name, role and match; and a node's category and what it may be to a parent."""
    category, _, mark = label.partition(MARK)
    role = {"L": _LEFT, "R": _RIGHT, "A": _ANCESTOR}.get(mark[-1:], _PLAIN)
    if (role, mark[:3]) == (_LEFT, "*T*"):
        role = _COMMANDING
    if (role, mark[:5]) == (_RIGHT, "*RNR*"):
        role = _SHARED
    facts = SUBJECT | CONJUNCTION * (category in _CONJUNCTIONS) | OBJECT * (category == "PP")
    facts |= (OBJECT | NOMINAL) * (category in _NOMINALS)
    return code(label), role, code(mark), code(category), facts


def _empty(label: str) -> tuple[int, ...]:
    tag, _, text = label.rpartition(", ")
    mark = tag.partition(MARK)[2]
    if not mark:
        role = _PLAIN
    elif text not in CONTROL:
        role = _TRACE if mark.endswith("L") else _WAITING
    elif mark.startswith("L"):
        role = _BY_OBJECT if mark.endswith(OBJECT_CONTROL) else _BY_SUBJECT
    else:
        role = _CONTROLLED
    return code(label), role, code(f"{text}-{mark}"), NONE, 0


def _allowed_by(function: str) -> int:
    """Which of the things that its category may be to a parent, a child with this function is."""
    tags = function.split("-")
    if "SBJ" in tags:
        return ~OBJECT
    return ~SUBJECT if _ADJUNCT_TAGS.isdisjoint(tags) else ~(SUBJECT | OBJECT)


class Labels:
    """What the rules need to know of a system's labels."""

    def __init__(self, system: System[Any]) -> None:
        if not {"category", "tag", "empty"} <= set(system.fields):
            raise TreeshiftError(
                "the features read empty elements, which this system does not build",
                "Use system=left_corner, or choose other features.",
            )
        labels, self.field = system.inventory.labels, system.fields.index
        tags = [
            (NONE, _PLAIN, NONE, NONE, CONJUNCTION * (t in _CONJUNCTIONS)) for t in labels["tag"]
        ]
        nodes = [*map(_phrase, labels["category"]), *tags, *map(_empty, labels["empty"])]
        self.nodes = torch.tensor([*nodes, (NONE, _PLAIN, NONE, NONE, 0)])
        """[categories + tags + empty elements + 1, 5] as `_phrase` gives them."""
        first_tag = len(labels["category"])
        self.starts = {"category": 0, "tag": first_tag, "empty": first_tag + len(tags)}
        self.functions = {
            name: (*map(_allowed_by, labels[name]), 0) for name in ("inner", "function")
        }

    def made(self, action: Action) -> Tensor:
        """[B] the row of `nodes` for the node that an action makes, or `NONE`."""
        device = action.labels.device
        labels = action.labels[:, constant(tuple(map(self.field, self.starts)), device)]
        starts = constant(tuple(self.starts.values()), device)
        return (labels + starts * (labels != NONE)).amax(1)

    def allowed(self, action: Action) -> Tensor:
        """[B] `_allowed_by` for the node that an action gives a parent, or 0."""
        inner, outer = (
            constant(values, action.labels.device)[action.labels[:, self.field(name)]]
            for name, values in self.functions.items()
        )
        return inner | outer

    def describe(self, nodes: Tensor) -> tuple[Tensor, ...]:
        self.nodes = self.nodes.to(nodes.device)
        return self.nodes[nodes.long()].unbind(-1)


@dataclass
class Coindexation(Rows):
    elements: Tensor
    """[B, CAPACITY, 7] for each element: its label's hash; its role; what it matches; when it was
    made, or 0 for an unused place; the stack item that holds it; the one that holds its trace, or
    `NONE` while it is free; and how far it is below its holder's top node."""
    tops: Tensor
    """[B, items] the row of `Labels.nodes` for each item's top node."""
    facts: Tensor
    """[B, items] of the items on the stack, and 0 for the others."""

    @classmethod
    def start(cls, system: System[Any], lengths: Tensor, longest: int) -> "Coindexation":
        shape = len(lengths), system.max_item(longest) + 2
        return cls(
            lengths.new_zeros(len(lengths), CAPACITY, _DEPTH + 1),
            lengths.new_full(shape, NONE, dtype=torch.int32),
            lengths.new_zeros(shape, dtype=torch.uint8),
        )

    def follow(self, labels: Labels, action: Action) -> None:
        made, allowed = labels.made(action), labels.allowed(action)
        # The item whose top node gets a parent. After a shift, it holds nothing yet.
        child = torch.where(made != NONE, action.head, action.dependent)

        def coindex(rows: Tensor) -> None:
            some = self.select(rows)
            some._coindex(labels, action.select(rows), child[rows], made[rows], allowed[rows])
            self.elements.index_copy_(0, rows, some.elements)

        for_marked_rows(self._busy() | (labels.describe(made)[1] != _PLAIN), coindex, None)
        self._adopt(labels, action.head, child, made, allowed)

    def _busy(self) -> Tensor:
        """[B] the rows that have an element. Most have none, and are spared the rules."""
        return self.elements[:, :, _AGE].amax(1) > 0

    def _coindex(
        self, labels: Labels, action: Action, child: Tensor, made: Tensor, allowed: Tensor
    ) -> None:
        items, takes = torch.stack([action.head, action.dependent], 1), action.dependent != NONE
        by_filler, by_subject = self._attaching(labels, items)
        linked = (by_filler | (by_subject & (allowed & SUBJECT != 0)[:, None])) & takes[:, None]
        name, role, match, _, _ = labels.describe(made)
        filler = self._rightmost(self._reachable() & self._matching(match, role == _TRACE))
        commanders = self._commanders()
        partnered = filler.any(1) | ((role == _BY_SUBJECT) & commanders[:, 0])
        partnered |= (role == _BY_OBJECT) & commanders[:, 1]

        head = action.head[:, None]
        _, roles, _, age, holder, taker, depth = self.elements.unbind(2)
        moved = holder == child[:, None]
        depth += moved
        holder.copy_(torch.where(moved, head, holder))
        taker.copy_(torch.where(filler | ((taker == child[:, None]) & takes[:, None]), head, taker))
        # A filler that has its trace is kept only while it may get another, in a coordination.
        age *= ~(linked | ((taker != NONE) & ((depth > 1) | (roles != _COMMANDING))))
        none = torch.full_like(made, NONE)
        new = torch.stack([name, role, match, age.amax(1) + 1, action.head, none, none + 1], 1)
        put(self.elements, age.argmin(1), new, ((role != _PLAIN) & ~partnered)[:, None])

    def _adopt(
        self, labels: Labels, head: Tensor, child: Tensor, made: Tensor, allowed: Tensor
    ) -> None:
        """Note what the child is to its parent, which may be the node that was just made."""
        items, makes = torch.stack([head, child], 1), made != NONE
        tops, (known, below) = pick(self.tops, items), pick(self.facts, items).long().unbind(1)
        tops[:, 0] = torch.where(makes, made, tops[:, 0])
        *_, category, may_be = labels.describe(tops)
        facts, known = may_be[:, 1] & allowed, known * ~makes
        # A prepositional phrase is an object only by its noun phrase.
        facts &= ~(OBJECT * ((facts | below) & NOMINAL == 0))
        facts |= CONJUNCT * ((category[:, 0] == category[:, 1]) & (allowed != 0))
        facts |= COORDINATED * ((known & CONJUNCT != 0) & (facts & CONJUNCTION != 0))
        put(self.facts, child, self.facts.new_zeros(()))
        put(self.facts, head, (known | facts).to(torch.uint8))
        put(self.tops, head, tops[:, 0])

    def _commanders(self) -> Tensor:
        """[B, 2] whether a subject, and whether an object, c-commands what is shifted next."""
        return torch.stack([(self.facts & fact).amax(1) for fact in (SUBJECT, OBJECT)], 1) != 0

    def _matching(self, match: Tensor, where: Tensor) -> Tensor:
        return (self.elements[:, :, _MATCH] == match[:, None]) & where[:, None]

    def _rightmost(self, among: Tensor) -> Tensor:
        age = self.elements[:, :, _AGE] * among
        return among & (age == age.amax(1, keepdim=True))

    def _reachable(self) -> Tensor:
        """[B, CAPACITY] the fillers that a trace could take if it were inserted now."""
        _, role, _, age, _, taker, depth = self.elements.unbind(2)
        free = (taker == NONE) | (pick(self.facts, taker) & COORDINATED != 0)
        return (age > 0) & free & ((role == _LEFT) | ((role == _COMMANDING) & (depth == 1)))

    def _attaching(self, labels: Labels, items: Tensor) -> tuple[Tensor, Tensor]:
        """[B, CAPACITY] what is coindexed if the first of two items takes the second.

        That is by the rules for fillers, and by the rule for subjects if the second is one.
        """
        _, roles, matches, age, holder, _, depth = self.elements.unbind(2)
        _, role, match, _, _ = labels.describe(pick(self.tops, items))
        alive = age > 0
        held = (holder[:, None] == items[:, :, None]) & alive[:, None]
        alike = (matches[:, None] == match[:, :, None]) & alive[:, None]
        traces = alike & (roles == _WAITING)[:, None]
        found = self._rightmost(traces[:, 1] & ~held[:, 1] & (role[:, 1:] == _RIGHT))
        found |= traces[:, 1] & held[:, 0] & (role[:, 1:] == _SHARED)
        inside = traces[:, 0] & held[:, 1] & (role[:, :1] == _ANCESTOR)
        resolved = torch.stack([inside.any(1), found.any(1)], 1)
        fillers = (held & resolved[:, :, None]).any(1) & (depth == 0)
        return found | inside | fillers, held[:, 0] & (roles == _CONTROLLED)

    def read(self, labels: Labels, top: Tensor) -> tuple[Tensor, Tensor]:
        """The free elements and the outcomes, given the two topmost items [B, 2].

        The first [B, 3, CAPACITY] has the labels from the right, and then `NONE`, for those two
        items and for the rest of the stack. The second [B, OUTCOMES] has a code for each action
        that would coindex something, or else `NONE`: inserting a trace that a subject controls, and
        one that an object does; attaching the top item, and attaching it as a subject; and
        inserting a trace for each filler within reach.
        """
        free = top.new_full((len(top), 3, CAPACITY), NONE)
        outcomes = top.new_full((len(top), OUTCOMES), NONE)
        succeeds = torch.nn.functional.pad(self._commanders(), (0, 2))

        def read(rows: Tensor) -> None:
            some, items = self.select(rows), top[rows]
            free[rows], outcomes[rows, 4:] = some._free(items), some._traces()
            succeeds[rows, 2:] = torch.stack(some._attaching(labels, items.flip(1)), 1).any(2)

        for_marked_rows(self._busy(), read, None)
        outcomes[:, :4] = torch.where(succeeds, columns(succeeds), NONE)
        return free, outcomes

    def _free(self, top: Tensor) -> Tensor:
        name, _, _, age, holder, taker, _ = self.elements.unbind(2)
        held = holder[:, None] == top[:, :, None]
        held = torch.cat([held, ~held.any(1, keepdim=True)], 1)
        # With the age in the high bits, one sort of plain numbers orders the labels.
        keys = torch.where((age > 0) & (taker == NONE), (age << 30) | name, NONE)
        keys = torch.where(held, keys[:, None], NONE).sort(2, descending=True).values
        return torch.where(keys == NONE, keys, keys & ((1 << 30) - 1))

    def _traces(self) -> Tensor:
        traces = torch.where(self._reachable(), self.elements[:, :, _MATCH], NONE)
        earlier = columns(traces)[:, None] > columns(traces)
        repeats = ((traces[:, :, None] == traces[:, None]) & earlier).any(2)
        return traces.masked_fill(repeats, NONE)
