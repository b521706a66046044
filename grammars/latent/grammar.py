"""A latent-variable grammar, and the forms that it can be put in."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np

Right = tuple[int | str, ...]
"""Nonterminals, or one terminal."""


@dataclass
class LatentGrammar:
    """A weighted context-free grammar with latent variables. Nonterminal 0 is the start symbol.

    The weights of a tree's rules multiply to the oracle's probability. Any other nonterminal whose
    surface is `None` is *silent*: its children take its place in a tree (section 2 of the paper).
    No silent nonterminal derives itself through silent ones alone.
    """

    surfaces: list[Any]
    """The symbol that each nonterminal shows in a tree."""
    rules: list[tuple[int, Right, float]]
    """The left side, the right side and the weight of each rule."""

    def name(self, nonterminal: int) -> str:
        if self.surfaces[nonterminal] is None:
            return f"_{nonterminal}" if nonterminal else "START"
        surface = re.sub(r"[^A-Za-z0-9_]", "-", str(self.surfaces[nonterminal]))
        return f"{surface}^{nonterminal}"

    def without_silent(self, limit: float = math.inf) -> "LatentGrammar | None":
        """The same grammar with no silent nonterminals, or `None` if it exceeds `limit` rules."""
        kept = [n for n, surface in enumerate(self.surfaces) if surface is not None or not n]
        numbers = {old: new for new, old in enumerate(kept)}
        by_left = defaultdict(list)
        for left, right, weight in self.rules:
            if left not in numbers:
                by_left[left].append((right, weight))

        @cache
        def choices(symbol: int | str) -> list[tuple[Right, float]]:
            if isinstance(symbol, str):
                return [((symbol,), 1.0)]
            if symbol in numbers:
                return [((numbers[symbol],), 1.0)]
            return [each for rule in by_left[symbol] for each in spliced(*rule)]

        def spliced(right: Right, weight: float) -> Iterator[tuple[Right, float]]:
            for parts in product(*map(choices, right)):
                yield sum((s for s, _ in parts), ()), weight * math.prod(w for _, w in parts)

        rules: list[tuple[int, Right, float]] = []
        for left, right, weight in self.rules:
            if left in numbers:
                rules += [(numbers[left], *each) for each in spliced(right, weight)]
                if len(rules) > limit:
                    return None
        return LatentGrammar([self.surfaces[n] for n in kept], rules)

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
        """The rules as text for `nltk.CFG.fromstring`, or with `probabilities` for `nltk.PCFG`."""
        spell = cache(lambda s: _quoted(s) if isinstance(s, str) else self.name(s))
        for left, right, weight in self.rules:
            line = f"{spell(left)} -> {' '.join(map(spell, right))}"
            if probabilities:
                line += f" [{np.format_float_positional(min(weight, 1), trim='0')}]"
            yield line


def _quoted(terminal: str) -> str:
    return f'"{terminal}"' if "'" in terminal else f"'{terminal}'"
