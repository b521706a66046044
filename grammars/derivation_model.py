"""A probability model of rightmost derivations (Nederhof and Yli-Jyrä, section 7).

Each choice that makes a derivation discontinuous is a run of coin flips, with one coin each for
the hat after a lexical rule, the hat after another rule, and the places of left and of right
dependents. A rule is its head and two smoothed bigram chains of dependents, from the head outwards.
Words have no probability: the model is of tag strings.

As in section 7.3, a tag can get the hat only if it is rightmost, and a state that is not rightmost
may not rewrite to a tag alone. For dependencies that makes the model lose no mass at any step. For
phrase structure it loses a little, where a rule leaves no state that can take the hat.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from grammars.headed import AUXILIARY, START, TAG, Rule, Step, Symbol, rightmost_derivation
from grammars.smoothing import Smoothed
from treebanks import DependencyTree, PhraseTree

COINS = ("lex_hat", "rule_hat", "left", "right")
PARTS = (*COINS, "norm", "rule")
STOP = Symbol("", "stop")
UNKNOWN = Symbol("", "unknown")


class Flips(NamedTuple):
    """A run of coin flips, whose probability is P ** passes * (1 - P) ** stops."""

    passes: int
    stops: int


def gap_flips(gaps: Sequence[int]) -> Flips:
    """The flips of p_left(i_0, ..., i_k). `gaps` counts the states before each dependent.

    The outermost gap comes first. A dependent needs no flip to stop if no state is left to pass.
    """
    return Flips(sum(gaps[1:]), sum(any(gaps[:place]) for place in range(1, len(gaps))))


def hat_flips(chosen: int, candidates: int) -> Flips:
    """p_rule_hat and p_lex_hat: the hat passes leftwards, and stops at `chosen`, from 0."""
    return Flips(candidates - 1 - chosen, int(chosen > 0))


def may_wear_hat(form: Sequence[Symbol], places: Iterable[int]) -> list[int]:
    return [place for place in places if form[place].kind != TAG or place == len(form) - 1]


def _flips(steps: list[Step]) -> Iterator[tuple[str, Flips]]:
    for step, following in pairwise(steps):
        form = following.form
        candidates = may_wear_hat(form, step.places or range(len(form)))
        hat = hat_flips(candidates.index(following.hat), len(candidates))
        yield "rule_hat" if step.places else "lex_hat", hat
        if step.places:
            gaps = [after - before - 1 for before, after in pairwise([-1, *step.places, len(form)])]
            yield "left", gap_flips(gaps[: len(step.rule.left) + 1])
            yield "right", gap_flips(gaps[: len(step.rule.left) : -1])


class DerivationModel:
    """A probability model of rightmost derivations, estimated from the given trees."""

    def __init__(self, trees: Iterable[DependencyTree | PhraseTree]) -> None:
        passes: Counter[str] = Counter()
        stops: Counter[str] = Counter()
        rules: Counter[Rule] = Counter()
        for steps in map(rightmost_derivation, trees):
            rules.update(step.rule for step in steps)
            for coin, flips in _flips(steps):
                passes[coin] += flips.passes
                stops[coin] += flips.stops
        # Half a count each way keeps a discontinuity that training never saw possible.
        self.chances = {c: (passes[c] + 0.5) / (passes[c] + stops[c] + 1) for c in COINS}
        placed = {
            side: sum(times * len(getattr(rule, side)) for rule, times in rules.items())
            for side in ("left", "right")
        }
        self.rates = {side: passes[side] / max(passes[side] + placed[side], 1) for side in placed}
        """P_left and P_right if every dependent stops, even one that had no state to pass."""
        self.words: dict[Symbol, Counter[str]] = defaultdict(Counter)
        phrasal = {rule: n for rule, n in rules.items() if isinstance(rule.head, Symbol)}
        heads = {rule.head for rule in phrasal if rule.state.kind != AUXILIARY}
        self.states = {each for rule in phrasal for each in (*rule.left, *rule.right)} | heads
        self.heads = Smoothed([*sorted(self.states), UNKNOWN])
        self.chains = Smoothed([*sorted(self.states), UNKNOWN, STOP])
        for rule, times in rules.items():
            if isinstance(rule.head, str):
                self.words[rule.state][rule.head] += times
            for model, outcome, context in self._events(rule):
                model.add(outcome, context, times)

    def _events(self, rule: Rule) -> Iterator[tuple[Smoothed, Symbol, tuple[object, ...]]]:
        if isinstance(rule.head, str):
            return
        if rule.state.kind != AUXILIARY:
            yield self.heads, self._known(rule.head), (rule.state,)
        if rule.state != START:
            for side, chain in ("left", rule.left[::-1]), ("right", rule.right):
                for before, after in pairwise([STOP, *map(self._known, chain), STOP]):
                    yield self.chains, after, (side, rule.state, before)

    def _known(self, state: Symbol) -> Symbol:
        return state if state in self.states else UNKNOWN

    def rule_probability(self, rule: Rule) -> float:
        """The smoothed probability of a rule, which need not have been seen."""
        return 2 ** -self._rule_bits(rule)

    def _rule_bits(self, rule: Rule) -> float:
        return -sum(math.log2(model.probability(o, c)) for model, o, c in self._events(rule))

    def normalizer(self, state: Symbol) -> float:
        """C_norm, for a state that is not rightmost and so may not rewrite to a tag alone."""
        tags = [each for each in self.states if isinstance(each, Symbol) and each.kind == TAG]
        if state.kind == AUXILIARY:
            tags = [Symbol(state.name, TAG)]
        return 1 / (1 - sum(self.rule_probability(Rule(state, (), tag, ())) for tag in tags))

    def bits(self, tree: DependencyTree | PhraseTree) -> dict[str, float]:
        """Minus the base-2 logarithm of a tree's probability, for each part of the model."""
        steps, bits = rightmost_derivation(tree), dict.fromkeys(PARTS, 0.0)
        for coin, flips in _flips(steps):
            chance = self.chances[coin]
            bits[coin] -= flips.passes * math.log2(chance) + flips.stops * math.log2(1 - chance)
        for step in steps:
            bits["rule"] += self._rule_bits(step.rule)
            if step.hat < len(step.form) - 1:
                bits["norm"] -= math.log2(self.normalizer(step.rule.state))
        return bits

    def cross_entropy(self, trees: Sequence[DependencyTree | PhraseTree]) -> dict[str, float]:
        """The cross-entropy in bits per word, for each part of the model."""
        each, words = list(map(self.bits, trees)), sum(map(len, trees))
        return {part: sum(bits[part] for bits in each) / words for part in PARTS}
