"""An oracle automaton as a latent-variable grammar (Nederhof 2016, sections 5 and 7).

A nonterminal is the automaton's own, with the class of the stack under it, the class of its tree,
and the lookahead before and after it. A rule is included if the oracle applies it to the stack that
ends with all its children. Only the classes that some input reaches are built.
"""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from grammars.automaton import END, START, Lookahead, OracleAutomaton, Tree
from treebanks.errors import TreeshiftError

Stack = tuple[Tree, ...]


class Nonterminal(NamedTuple):
    surface: Any
    stack: Stack
    tree: Tree
    first: Lookahead
    following: Lookahead


@dataclass
class LatentGrammar:
    """Nonterminal 0 is the start symbol. A rule's weight is the oracle's probability."""

    surfaces: list[Any]
    rules: list[tuple[int, tuple[int | str, ...], float]]

    def name(self, nonterminal: int) -> str:
        surface = re.sub(r"[^A-Za-z0-9_]", "-", str(self.surfaces[nonterminal]))
        return f"{surface}^{nonterminal}" if nonterminal else "START"

    def proper(self) -> "LatentGrammar":
        """A PCFG that gives each string's trees the same relative probabilities (Chi 1999).

        The oracle's probabilities are conditional on the string, so over all strings they add up
        to infinity. Each terminal is first weighted by 1 / (terminals + 1), which makes it finite.
        """
        terminals = {each for _, right, _ in self.rules for each in right if isinstance(each, str)}
        one = len(self.surfaces)
        left = np.array([rule[0] for rule in self.rules])
        width = max(len(right) for _, right, _ in self.rules)
        padded = (
            [*(one if isinstance(s, str) else s for s in r), *[one] * width]
            for _, r, _ in self.rules
        )
        right = np.array([each[:width] for each in padded])
        weights = np.array(
            [w / (len(terminals) + 1) ** isinstance(r[0], str) for _, r, w in self.rules]
        )
        mass = np.append(np.zeros(one), 1)
        for _ in range(100_000):
            shares, before = weights * mass[right].prod(1), mass[:one].copy()
            mass[:one] = np.bincount(left, shares, one)
            if np.allclose(mass[:one], before, rtol=1e-12, atol=0):
                break
        chances = np.divide(shares, mass[left], out=np.zeros_like(shares), where=shares > 0)
        rules = [(a, r, p) for (a, r, _), p in zip(self.rules, chances.tolist(), strict=True) if p]
        return LatentGrammar(self.surfaces, rules)

    def nltk_lines(self, probabilities: bool) -> Iterator[str]:
        """For `nltk.CFG.fromstring`, or for `nltk.PCFG.fromstring` if the grammar is proper."""
        for left, right, weight in self.rules:
            symbols = (_quoted(s) if isinstance(s, str) else self.name(s) for s in right)
            chance = f" [{np.format_float_positional(min(weight, 1), trim='0')}]" * probabilities
            yield f"{self.name(left)} -> {' '.join(symbols)}{chance}"


def _quoted(terminal: str) -> str:
    return f'"{terminal}"' if "'" in terminal else f"'{terminal}'"


def build_grammar(automaton: OracleAutomaton, limit: int = 200_000) -> LatentGrammar:
    """The reduced grammar. `limit` bounds the partial right-hand sides that are tried."""
    return _Builder(automaton, limit).build()


class _Builder:
    """A chart parser over all strings at once. A *point* is a stack class and a lookahead."""

    def __init__(self, automaton: OracleAutomaton, limit: int) -> None:
        self.automaton, self.limit, self.tried = automaton, limit, 0
        self.oracle = cache(automaton.oracle)
        self.rules: dict[Nonterminal, list[tuple[tuple[Any, ...], float]]] = {}
        self.built: dict[tuple[Stack, Lookahead], list[Nonterminal]] = {}
        self.waiting: dict[tuple[Stack, Lookahead], list[tuple[Nonterminal, ...]]] = defaultdict(
            list
        )
        self.agenda: deque[tuple[Nonterminal, ...]] = deque()

    def _next(self, lookahead: Lookahead) -> list[Lookahead]:
        more = [] if lookahead and lookahead[-1] is END else self.automaton.terminals
        return [(*lookahead, each) for each in (*more, END)]

    def build(self) -> LatentGrammar:
        firsts: list[Lookahead] = [()]
        for _ in range(self.automaton.lookahead):
            firsts = [longer for each in firsts for longer in self._next(each)]
            self._spend(len(firsts))
        for first in firsts:
            self._shift_at((), first)
        while self.agenda:
            self._examine(self.agenda.popleft())
        tops = [
            n for n in self.rules if n.surface == START and not n.stack and n.following[0] is END
        ]
        if not tops:
            raise TreeshiftError(
                "the automaton accepts no string of these tags", "Give other tags."
            )
        return self._reduced(tops)

    def _spend(self, tries: int) -> None:
        self.tried += tries
        if self.tried > self.limit:
            raise TreeshiftError(
                f"the grammar needs more than {self.limit:,} partial rules",
                "Give fewer tags=[...], use a guide with fewer features, or raise limit=.",
            )

    def _add(self, nonterminal: Nonterminal, right: tuple[Any, ...], chance: float) -> None:
        if nonterminal not in self.rules:
            self.rules[nonterminal] = []
            point = nonterminal.stack, nonterminal.first
            self.built[point].append(nonterminal)
            self._spend(1 + len(self.waiting[point]))
            self.agenda += [(*children, nonterminal) for children in [(), *self.waiting[point]]]
        self.rules[nonterminal].append((right, chance))

    def _shift_at(self, stack: Stack, first: Lookahead) -> None:
        if (stack, first) not in self.built:
            self.built[stack, first] = []
            for (root, size), chance in self.oracle(stack, first).items():
                for following in self._next(first) if size == 0 else ():
                    tree = self.automaton.tree_class(Tree(root, first[:1]))
                    self._add(
                        Nonterminal(root, stack, tree, first, following[1:]), first[:1], chance
                    )

    def _examine(self, children: tuple[Nonterminal, ...]) -> None:
        """Reduce these neighbouring trees if the oracle would, and look for a next one."""
        start, last = children[0], children[-1]
        stack = self.automaton.stack_class((*last.stack, last.tree))
        for (root, size), chance in self.oracle(stack, last.following).items():
            if size == len(children):
                tree = self.automaton.tree_class(Tree(root, tuple(each.tree for each in children)))
                self._add(
                    Nonterminal(root, start.stack, tree, start.first, last.following),
                    children,
                    chance,
                )
        if len(children) < self.automaton.longest_rule:
            point = stack, last.following
            self._shift_at(*point)
            self._spend(len(self.built[point]))
            self.agenda += [(*children, each) for each in self.built[point]]
            self.waiting[point].append(children)

    def _reduced(self, tops: list[Nonterminal]) -> LatentGrammar:
        """All nonterminals built derive a string, so keep those that the start reaches."""
        numbers = {top: number for number, top in enumerate(tops, 1)}
        rules: list[tuple[int, tuple[int | str, ...], float]] = [
            (0, (n,), 1.0) for n in numbers.values()
        ]
        order = list(tops)
        for nonterminal in order:
            for right, chance in self.rules[nonterminal]:
                for child in right:
                    if not isinstance(child, str) and child not in numbers:
                        numbers[child] = len(numbers) + 1
                        order.append(child)
                symbols = tuple(each if isinstance(each, str) else numbers[each] for each in right)
                rules.append((numbers[nonterminal], symbols, chance))
        return LatentGrammar([None, *(each.surface for each in order)], rules)
