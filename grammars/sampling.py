"""Drawing trees from a model of derivations. Words are drawn by their frequency under each tag."""

import random
from collections.abc import Sequence
from functools import cache

from grammars.derivation_model import STOP, UNKNOWN, DerivationModel, may_wear_hat
from grammars.headed import AUXILIARY, START, TAG, Symbol
from grammars.smoothing import Smoothed
from treebanks import DependencyTree, Node, PhraseTree, Sentence, TreeshiftError
from treebanks.phrase import ROOT_LABEL

_ATTEMPTS = 10_000


class _DeadEnd(Exception):
    """The derivation grew too long, or drew the unknown state, or left the hat nowhere to go."""


class Sampler:
    def __init__(self, model: DerivationModel, seed: int, longest: int = 100) -> None:
        self.model, self.chance, self.longest = model, random.Random(seed), longest
        self._next_in_chain = cache(model.chains.distribution)

    def tree(self) -> DependencyTree | PhraseTree:
        """A tree of at most `longest` words. The model has no labels, so arcs get `dep`."""
        for _ in range(_ATTEMPTS):
            try:
                tree = self._derive()
            except _DeadEnd:
                continue
            if not any(state.kind == AUXILIARY for state in self.model.heads.outcomes):
                return tree
            heads, labels = tree.root.arcs()
            return DependencyTree(tree.words, upos=tree.xpos, heads=heads, deprels=labels)
        raise TreeshiftError(
            f"no tree of at most {self.longest} words was drawn", "Raise longest=."
        )

    def _derive(self) -> PhraseTree:
        root = Node(ROOT_LABEL)
        form: list[tuple[Symbol, Node]] = [(START, root)]
        leaves: list[tuple[Node, str]] = []
        hat = 0
        while form:
            state, node = form[hat]
            if state.kind == TAG:
                words = self.model.words[state]
                leaves.insert(0, (node, self.chance.choices(list(words), list(words.values()))[0]))
                form.pop()
                hat = self._place_hat(form, range(len(form)), "lex_hat") if form else 0
                continue
            left, head, right = self._rule(state, rightmost=hat == len(form) - 1)
            new = [(symbol, Node(symbol.name)) for symbol in (*left[::-1], head, *right)]
            node.children = [child for _, child in new]
            node.children[len(left)].is_head = True
            before = self._scatter(new[: len(left)][::-1], form[:hat][::-1], "left")[::-1]
            after = self._scatter(new[len(left) + 1 :], form[hat + 1 :], "right")
            form = [*before, new[len(left)], *after]
            if len(form) + len(leaves) > self.longest:
                raise _DeadEnd
            hat = self._place_hat(form, list(map(form.index, new)), "rule_hat")
        for place, (leaf, _) in enumerate(leaves):
            leaf.word = place
        root.sort()
        return PhraseTree.over(Sentence([word for _, word in leaves]), root, scheme="negra")

    def _draw(self, model: Smoothed, weights: Sequence[float]) -> Symbol:
        drawn: Symbol = self.chance.choices(model.outcomes, weights)[0]
        if drawn == UNKNOWN:
            raise _DeadEnd
        return drawn

    def _chain(self, side: str, state: Symbol, may_be_empty: bool) -> list[Symbol]:
        chain = [STOP]
        while True:
            weights = self._next_in_chain((side, state, chain[-1]))
            if len(chain) == 1 and not may_be_empty:
                weights = [*weights[:-1], 0]  # STOP is the last outcome.
            if (drawn := self._draw(self.model.chains, weights)) == STOP:
                return chain[1:]
            chain.append(drawn)

    def _rule(self, state: Symbol, rightmost: bool) -> tuple[list[Symbol], Symbol, list[Symbol]]:
        """The head, and the dependents on each side from the head outwards."""
        heads, head = self.model.heads, Symbol(state.name, TAG)
        no_left, no_right = (self._next_in_chain((s, state, STOP))[-1] for s in ("left", "right"))
        # A state that is not rightmost must not become a tag alone.
        allowed = 1 if rightmost else 1 - no_left * no_right
        if state.kind != AUXILIARY:
            chances = zip(heads.outcomes, heads.distribution([state]), strict=True)
            head = self._draw(heads, [p * (allowed if h.kind == TAG else 1) for h, p in chances])
        if state == START:
            return [], head, []
        free = rightmost or head.kind != TAG
        if free or self.chance.random() < (1 - no_left) / allowed:
            return self._chain("left", state, free), head, self._chain("right", state, True)
        return [], head, self._chain("right", state, False)

    def _passes(self, coin: str, most: int) -> int:
        passed = 0
        while passed < most and self.chance.random() < self.model.chances[coin]:
            passed += 1
        return passed

    def _scatter(
        self, new: list[tuple[Symbol, Node]], old: list[tuple[Symbol, Node]], coin: str
    ) -> list[tuple[Symbol, Node]]:
        """Place dependents among the other states. All lists run from the head outwards."""
        merged: list[tuple[Symbol, Node]] = []
        for dependent in new:
            passed = self._passes(coin, len(old))
            merged, old = [*merged, *old[:passed], dependent], old[passed:]
        return merged + old

    def _place_hat(self, form: list[tuple[Symbol, Node]], places: Sequence[int], coin: str) -> int:
        candidates = may_wear_hat([state for state, _ in form], places)
        if not candidates:
            raise _DeadEnd
        return candidates[-1 - self._passes(coin, len(candidates) - 1)]
