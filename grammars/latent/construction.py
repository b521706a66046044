"""From an automaton to its grammar, by chart parsing all strings at once.

The paper's nonterminal has the class of the stack under it, the class of its tree, and the
lookahead before and after it. A rule is included if the oracle applies it to the stack that ends
with all its children. Here rules are built bottom-up, so that each is productive, and what they
would repeat is stated once:

- The oracle is asked about a phrase's first shift by the rule that uses the phrase. So the phrase
  needs only its *context*, the part of the stack that is still in reach once a tree lies on it.
- One silent nonterminal stands for a phrase, whichever rule built it.
- Another stands for all the last children that complete a rule to the same effect.
"""

from array import array
from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from grammars.automaton import END, START, Lookahead, OracleAutomaton, Tree
from grammars.latent.grammar import LatentGrammar
from grammars.latent.sharing import NOTHING, START_SYMBOL, Table
from treebanks.errors import TreeshiftError

LIMIT = 10_000_000
_COST_OF_A_SYMBOL, _COST_OF_A_QUESTION = 10, 200
"""What counts towards the limit, in rules: a symbol takes memory, and an oracle call time."""
Stack = tuple[Tree, ...]


def build_grammar(
    automaton: OracleAutomaton, limit: int = LIMIT, silent: bool = False
) -> LatentGrammar:
    """Build the grammar that gives the automaton's trees, with only the useful rules.

    Equal nonterminals are merged. `limit` bounds the work, which is counted in rules. With
    `silent`, the grammar may have silent nonterminals, which make it smaller.
    """
    grammar = _Builder(automaton, limit).build()
    if silent:
        return grammar
    if plain := grammar.without_silent(limit):
        return plain
    raise TreeshiftError(
        f"the grammar needs more than {limit:,} rules",
        "Allow silent nonterminals, or raise limit=.",
    )


@dataclass(eq=False)
class _Outcome:
    """What a rule leaves on the stack: one tree, or with no `root` the start of a longer rule."""

    root: Hashable
    trees: Stack
    following: Lookahead


@dataclass(eq=False)
class _Entry:
    """All that can be built in one context, from one first shift."""

    context: Stack
    nodes: dict[_Outcome, int] = field(default_factory=dict)
    phrases: dict[tuple[Stack, Lookahead], int] = field(default_factory=dict)
    examined: list["_Phrase"] = field(default_factory=list)
    """Its phrases of one tree that have left the agenda."""
    joins: dict[Stack, "_Join"] = field(default_factory=dict)
    """The joins in which this entry comes later, by the trees that come before it."""


class _Phrase(NamedTuple):
    symbol: int
    entry: _Entry
    trees: Stack
    following: Lookahead


@dataclass
class _Join:
    """Any of the `befores`, with the chance of the next shift, goes with any of the `afters`."""

    befores: list[tuple[_Phrase, float]] = field(default_factory=list)
    afters: dict[_Outcome, int] = field(default_factory=dict)


class _Builder:
    def __init__(self, automaton: OracleAutomaton, limit: int) -> None:
        self.automaton, self.limit = automaton, limit
        self.oracle, self.outcome = cache(automaton.oracle), cache(_Outcome)
        self.surfaces: list[Hashable] = [None, None]  # START_SYMBOL and NOTHING
        self.symbols, self.weights = array("i"), array("d")
        self.terminals: dict[str | None, int] = {t: self._symbol(t) for t in automaton.terminals}
        self.entries: dict[Hashable, _Entry] = {}
        self.agenda: deque[_Phrase] = deque()

    def build(self) -> LatentGrammar:
        firsts: list[Lookahead] = [()]
        for _ in range(self.automaton.lookahead):
            self._check_size(len(firsts) * len(self.terminals))
            firsts = [longer for each in firsts for longer in self._extended(each)]
        beginnings = [each for first in firsts for each in self._shifts((), first)]
        while self.agenda:
            self._examine(self.agenda.popleft())
        accepting = [
            (phrase.symbol, chance)
            for entry, chance in beginnings
            for phrase in entry.examined
            if phrase.trees[0].root == START and phrase.following[0] is END
        ]
        if not accepting:
            raise TreeshiftError(
                "the automaton accepts no string of these tags", "Give other tags."
            )
        for symbol, chance in accepting:
            self._rule(START_SYMBOL, symbol, NOTHING, chance)
        columns = np.frombuffer(self.symbols, np.int32).reshape(-1, 3).T
        table = Table(self.surfaces, columns[0], columns[1], columns[2], np.asarray(self.weights))
        table.shrink()
        return table.grammar(self.terminals.values())

    def _extended(self, lookahead: Lookahead) -> list[Lookahead]:
        more = [] if lookahead and lookahead[-1] is END else self.automaton.terminals
        return [(*lookahead, each) for each in (*more, END)]

    def _shifts(self, stack: Stack, first: Lookahead) -> Iterator[tuple[_Entry, float]]:
        for (root, size), chance in self.oracle(stack, first).items():
            if size == 0:
                context = self.automaton.context(stack)
                if (key := (context, first, root)) not in self.entries:
                    entry = self.entries[key] = _Entry(context)
                    for longer in self._extended(first):
                        outcome = self._reduction(root, first[:1], longer[1:])
                        self._derive(entry, outcome, self.terminals[first[0]], NOTHING, 1.0)
                yield self.entries[key], chance

    def _examine(self, phrase: _Phrase) -> None:
        """Use the phrase as an only child, as a later child, and before further children."""
        self._check_size()
        entry = phrase.entry
        if len(phrase.trees) == 1:
            for outcome, chance in self._reductions((), phrase):
                self._derive(entry, outcome, phrase.symbol, NOTHING, chance)
            entry.examined.append(phrase)
            for before, join in entry.joins.items():
                self._add_after(join, before, phrase)
        if len(phrase.trees) < self.automaton.longest_rule:
            for following, chance in self._shifts(self._stack_after(phrase), phrase.following):
                join = self._join(phrase.trees, following)
                join.befores.append((phrase, chance))
                for outcome, after in join.afters.items():
                    self._derive(entry, outcome, phrase.symbol, after, chance)

    def _join(self, before: Stack, entry: _Entry) -> _Join:
        if before not in entry.joins:
            entry.joins[before] = _Join()
            for phrase in entry.examined:
                self._add_after(entry.joins[before], before, phrase)
        return entry.joins[before]

    def _add_after(self, join: _Join, before: Stack, phrase: _Phrase) -> None:
        outcomes = list(self._reductions(before, phrase))
        if len(before) + 1 < self.automaton.longest_rule:
            outcomes.append((self.outcome(None, before + phrase.trees, phrase.following), 1.0))
        for outcome, chance in outcomes:
            if outcome not in join.afters:
                after = join.afters[outcome] = self._symbol(None)
                for first, shift in join.befores:
                    self._derive(first.entry, outcome, first.symbol, after, shift)
            self._rule(join.afters[outcome], phrase.symbol, NOTHING, chance)

    def _stack_after(self, phrase: _Phrase) -> Stack:
        return self.automaton.stack_class(phrase.entry.context + phrase.trees)

    def _reductions(self, before: Stack, last: _Phrase) -> Iterator[tuple[_Outcome, float]]:
        """The rules by which the oracle reduces exactly these children, with their chances."""
        for (root, size), chance in self.oracle(self._stack_after(last), last.following).items():
            if size == len(before) + 1:
                yield self._reduction(root, before + last.trees, last.following), chance

    def _reduction(
        self, root: Hashable, children: Stack | Lookahead, following: Lookahead
    ) -> _Outcome:
        return self.outcome(root, (self.automaton.tree_class(Tree(root, children)),), following)

    def _derive(
        self, entry: _Entry, outcome: _Outcome, first: int, second: int, weight: float
    ) -> None:
        if outcome not in entry.nodes:
            entry.nodes[outcome] = self._symbol(outcome.root)
            if (key := (outcome.trees, outcome.following)) not in entry.phrases:
                entry.phrases[key] = self._symbol(None)
                self.agenda.append(_Phrase(entry.phrases[key], entry, *key))
            self._rule(entry.phrases[key], entry.nodes[outcome], NOTHING, 1.0)
        self._rule(entry.nodes[outcome], first, second, weight)

    def _rule(self, left: int, first: int, second: int, weight: float) -> None:
        self.symbols.extend((left, first, second))
        self.weights.append(weight)

    def _symbol(self, surface: Hashable) -> int:
        self._check_size()
        self.surfaces.append(surface)
        return len(self.surfaces) - 1

    def _check_size(self, more_symbols: int = 0) -> None:
        cost = len(self.weights) + _COST_OF_A_SYMBOL * (len(self.surfaces) + more_symbols)
        if cost + _COST_OF_A_QUESTION * self.oracle.cache_info().currsize > self.limit:
            raise TreeshiftError(
                f"the grammar needs more than {self.limit:,} partial rules",
                "Give fewer tags=[...], use a guide with fewer features, or raise limit=.",
            )
