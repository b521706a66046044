"""Stepping many derivations at once, with a record of their actions to show when one fails.

All rows take a step together, so the first row to fail has the shortest failing derivation.
"""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor

from oracles.inspection import Configuration, configuration
from parsers.checking.failures import CheckFailure
from systems.base import IDLE, Action
from systems.shapes import check_action_shapes
from systems.tensors import NONE
from systems.unroll import CHECK_EVERY
from treebanks.sentence import Sentence

Inspection = Callable[["Walk"], None]
"""A function that looks at a walk before each step and at its end. It may raise `CheckFailure`."""
Choice = Callable[["Walk", Tensor], None]
"""Makes one step of the walk, given the legal moves [B, M]."""
MoveFilter = Callable[["Walk", Tensor], Tensor]
"""A function that picks, from the legal moves, those that a walk may take."""

_MOST_REPLAYS = 50


class Walk:
    """A batch of derivations. `system` may be under a constraint."""

    def __init__(self, system: Any, sentences: Sequence[Any], seed: int = 0) -> None:
        self.system, self.sentences = system, sentences
        self.random = torch.Generator().manual_seed(seed)
        self.state = system.initial(sentences)
        self.owners = torch.arange(len(sentences))
        """[B] the sentence of each row."""
        self.history = torch.zeros(len(sentences), 0, 1 + len(system.fields), dtype=torch.long)
        """[B, steps, 1 + F] the move and the labels of each action so far."""
        self._bounds = torch.tensor([system.max_steps(len(each)) for each in sentences])
        system.narrow(self.state, CHECK_EVERY)

    @property
    def steps(self) -> int:
        return self.history.shape[1]

    def sentence(self, row: int) -> Any:
        return self.sentences[int(self.owners[row])]

    def keep(self, rows: Tensor) -> None:
        """Go on with these rows, which may repeat."""
        self.state = self.state.select(rows)
        self.owners, self.history = self.owners[rows], self.history[rows]

    def fork(self, rows: Tensor) -> "Walk":
        other = copy.copy(self)
        other.keep(rows)
        return other

    def take(self, moves: Tensor, labels: Callable[[Action], Tensor] | None = None) -> Action:
        """Take the moves, with the labels that `labels` gives, or else with random ones.

        Where `labels` gives `NONE`, the first allowed label is taken.
        """
        chosen = torch.nn.functional.pad(moves[:, None], (0, len(self.system.fields)), value=NONE)
        self.history = torch.cat([self.history, chosen[:, None]], 1)
        action = self.system.action(self.state, moves)
        check_action_shapes(_plain(self.system), action)
        wanted = labels(action) if labels else action.labels
        others = allowed_labels(self.system, action, None if labels else self.random)
        action.labels = wanted.where((wanted != NONE) & (others != NONE), others)
        self.history[:, -1, 1:] = action.labels
        self.system.apply(self.state, action)
        if self.steps % CHECK_EVERY == 0:
            self.system.narrow(self.state, CHECK_EVERY)
        return action

    def repeat(self, steps: Tensor) -> Action:
        """Take the actions [B, 1 + F] of a step of some history."""
        return self.take(steps[:, 0], lambda _: steps[:, 1:])

    def run(self, inspect: Inspection, choose: Choice) -> None:
        """Step until every row has finished."""
        try:
            while True:
                inspect(self)
                legal = self.system.legal(self.state)
                self._require_progress(legal)
                if legal[:, IDLE].all():
                    return
                choose(self, legal)
        except CheckFailure:
            raise
        except Exception as error:
            raise self._failure_of(error, inspect) from error

    def _require_progress(self, legal: Tensor) -> None:
        name, finished = type(_plain(self.system)).__name__, legal[:, IDLE]
        part, may_move = f"{name}.preconditions", legal[:, IDLE + 1 :].any(1)
        self.require(finished | may_move, f"{part} allows no move in an unfinished state")
        self.require(~(finished & may_move), f"{part} allows a move in a finished state")
        in_time = finished | (self.steps < self._bounds[self.owners])
        self.require(in_time, f"{name} has not finished within the steps that max_steps allows")

    def finished_trees(self) -> dict[int, Any]:
        """The tree of each finished row."""
        rows = self.system.finished(self.state).nonzero()[:, 0]
        if not len(rows):
            return {}
        sentences = list(map(self.sentence, rows.tolist()))
        trees = self.system.trees(self.state.select(rows), sentences)
        return dict(zip(rows.tolist(), trees, strict=True))

    def require(self, holds: Tensor, problem: str) -> None:
        if not holds.all():
            raise self.failure(self.shortest(~holds), problem)

    def shortest(self, marked: Tensor) -> int:
        """The marked row that has the shortest sentence."""
        return min(marked.nonzero()[:, 0].tolist(), key=lambda row: len(self.sentence(row)))

    def failure(self, row: int, problem: str, remedy: str = "") -> CheckFailure:
        return CheckFailure(problem, self.sentence(row).words, self.derivation(row), remedy)

    def derivation(self, row: int) -> list[Configuration]:
        """The row's states and actions, as far as the system can replay them."""
        system, sentence = _plain(self.system), self.sentence(row)
        state, steps = system.initial([sentence]), []
        with suppress(Exception):
            for move, *labels in self.history[row].tolist():
                if move != IDLE:
                    steps.append(configuration(system, state, sentence.words))
                    position, kind = divmod(move, len(system.kinds))
                    steps[-1].action = system.describe(kind, position, labels)
                    action = system.action(state, torch.tensor([move]))
                    action.labels = torch.tensor([labels])
                    system.apply(state, action)
            steps.append(configuration(system, state, sentence.words))
        return steps

    def _failure_of(self, error: Exception, inspect: Inspection) -> CheckFailure:
        """An exception does not say which row caused it, so the rows are replayed one by one."""
        rows = sorted(range(len(self.owners)), key=lambda row: len(self.sentence(row)))
        start = Walk(self.system, self.sentences)
        for row in rows[:: max(len(rows) // _MOST_REPLAYS, 1)]:
            alone = start.fork(self.owners[row, None])
            try:
                for step in self.history[row]:
                    alone.repeat(step[None])
                inspect(alone)
                self.system.legal(alone.state)
            except CheckFailure as failure:
                return failure
            except Exception as again:
                return CheckFailure.of_error(again, self.sentence(row).words, self.derivation(row))
        return CheckFailure.of_error(error, self.sentence(rows[0]).words, self.derivation(rows[0]))


def _plain(system: Any) -> Any:
    return getattr(system, "plain", system)


def allowed_labels(system: Any, action: Action, random: torch.Generator | None) -> Tensor:
    """[B, F] labels that each action may take: random ones, or without `random` the first."""
    labels = []
    for table in _allowed(system):
        allowed = table[action.context]
        scores = allowed * (1 + torch.rand(allowed.shape, generator=random)) if random else allowed
        labels.append(scores.argmax(1))
    return torch.stack(labels, 1).where(system.takes(action.kind), NONE)


@lru_cache(maxsize=8)
def _allowed(system: Any) -> list[Tensor]:
    """For each field, [contexts, labels] with 1 where the label is allowed."""
    tables = []
    for field, contexts in system.inventory.allowed.items():
        tables.append(torch.zeros(len(contexts), len(system.inventory.labels[field])))
        for context, numbers in enumerate(contexts):
            tables[-1][context, numbers] = 1
    return tables


def random_moves(moves: Tensor, random: torch.Generator, bias: Tensor | None = None) -> Tensor:
    """One of each row's marked moves [B, M]. `bias` [B, K] favours some kinds of move."""
    scores = torch.rand(moves.shape, generator=random)
    if bias is not None:
        scores += bias.repeat(1, moves.shape[1] // bias.shape[1])
    return scores.masked_fill(~moves, -torch.inf).argmax(1)


def drop_finished(walk: Walk, legal: Tensor) -> Tensor:
    """Remove the finished rows from the walk, and return the legal moves of the others."""
    if not legal[:, IDLE].any():
        return legal
    rows = (~legal[:, IDLE]).nonzero()[:, 0]
    walk.keep(rows)
    return legal[rows]


def search_for_failure(
    system: Any,
    sentences: Sequence[Sentence],
    inspect: Inspection,
    seed: int,
    among: MoveFilter = lambda _, legal: legal,
    take: Callable[[Walk, Tensor], object] = Walk.take,
    width: int = 5_000,
) -> None:
    """Inspect a random derivation of each sentence. If one fails, look for a shorter one.

    Rows differ in the kinds of move that they favour or avoid, so that deep stacks and long unary
    chains occur. The shorter derivation is sought breadth-first, among at most `width` at a time.
    """
    chance = torch.Generator().manual_seed(seed)
    bias = torch.randint(-1, 2, (len(sentences), len(system.kinds)), generator=chance) * 5.0
    bias *= torch.rand(len(sentences), 1, generator=chance) ** 4

    def at_random(walk: Walk, legal: Tensor) -> None:
        moves = among(walk, drop_finished(walk, legal))
        take(walk, random_moves(moves, walk.random, bias[walk.owners]))

    def breadth_first(walk: Walk, legal: Tensor) -> None:
        if walk.steps >= len(failure.actions):
            raise failure
        rows, moves = among(walk, drop_finished(walk, legal)).nonzero()[:width].unbind(1)
        walk.keep(rows)
        take(walk, moves)

    try:
        return Walk(system, sentences, seed).run(inspect, at_random)
    except CheckFailure as first:
        failure = first
    distinct = {id(sentence): number for number, sentence in enumerate(sentences)}.values()
    shortest_first = sorted(distinct, key=lambda number: len(sentences[number]))
    Walk(system, sentences, seed).fork(torch.tensor(shortest_first)).run(inspect, breadth_first)
    raise failure
