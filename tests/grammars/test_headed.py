import itertools
import math
from collections import Counter

import pytest

from grammars import DerivationModel, extract_grammar, rightmost_derivation
from grammars.derivation_model import gap_flips, hat_flips
from grammars.headed import AUXILIARY, TAG, Rule, Symbol, sentential_forms
from grammars.sampling import Sampler
from tests.support import HEARING, brackets, report, sample, treeshift
from treebanks import DependencyTree, read
from treebanks.dependency import find_cycle
from treebanks.sample import sample_path
from treebanks.transforms import FindHeads, load_rules


def hearing():
    return FindHeads(rules=load_rules("negra")).apply(brackets(HEARING)[0])


def probability(flips, chance):
    return chance**flips.passes * (1 - chance) ** flips.stops


def test_the_reversed_derivation_is_the_computation_of_section_6_1():
    forms = [
        (" ".join(s), " ".join(w)) for s, w in sentential_forms(rightmost_derivation(hearing()))
    ]
    assert forms[::-1] == [
        ("", "a hearing is scheduled on the issue today"),
        ("^D", "hearing is scheduled on the issue today"),
        ("D ^N", "is scheduled on the issue today"),
        ("D N ^Aux", "scheduled on the issue today"),
        ("D N Aux ^V", "on the issue today"),
        ("D N Aux V ^P", "the issue today"),
        ("D N Aux V P ^D", "issue today"),
        ("D N Aux V P D ^N", "today"),
        ("D N Aux V ^PP", "today"),
        ("^NP Aux V", "today"),
        ("NP Aux V ^Adv", ""),
        ("NP ^VP", ""),
        ("^S", ""),
        ("^START", ""),
    ]


def test_extracted_rules():
    rules = {str(rule): count for rule, count in extract_grammar([hearing(), hearing()]).items()}
    assert rules["NP → D ⟨N⟩ PP"] == rules['Adv → ⟨"today"⟩'] == 2
    assert len(rules) == 13


def test_figure_4():
    p = 0.3
    assert probability(gap_flips([3, 4, 1]), p) == pytest.approx((1 - p) * p**4 * (1 - p) * p)
    assert probability(gap_flips([0, 0, 3]), p) == pytest.approx(p**3)


@pytest.mark.parametrize("size", range(6))
def test_the_discontinuity_models_sum_to_one(size):
    for k in range(4):
        splits = [g for g in itertools.product(range(size + 1), repeat=k + 1) if sum(g) == size]
        assert sum(probability(gap_flips(gaps), 0.3) for gaps in splits) == pytest.approx(1)
    assert sum(probability(hat_flips(m, size + 1), 0.3) for m in range(size + 1)) == pytest.approx(
        1
    )


def tiny_model():
    shapes = [[0]] * 30 + [[0, 1]] * 6 + [[2, 0]] * 4 + [[0, 1, 2], [3, 0, 2], [2, 0, 1]]
    return DerivationModel(map(tiny_tree, shapes))


def tiny_tree(heads):
    return DependencyTree(
        ["w"] * len(heads), upos=["X"] * len(heads), heads=list(heads), deprels=["d"] * len(heads)
    )


def test_the_rule_model_sums_to_one():
    model, state = tiny_model(), Symbol("X", AUXILIARY)
    symbols = model.heads.outcomes
    chains = [chain for size in range(7) for chain in itertools.product(symbols, repeat=size)]
    rules = [Rule(state, left, Symbol("X", TAG), right) for left in chains for right in chains]
    total = sum(map(model.rule_probability, rules))
    assert total == pytest.approx(1, abs=1e-4)
    assert (total - model.rule_probability(rules[0])) * model.normalizer(state) == pytest.approx(
        1, abs=1e-3
    )
    assert sum(model.heads.distribution([state])) == pytest.approx(1)


def test_samples_come_as_often_as_the_model_says():
    model = tiny_model()
    model.chances = dict.fromkeys(model.chances, 0.4)
    shapes = [
        heads
        for size in range(1, 5)
        for heads in itertools.product(range(size + 1), repeat=size)
        if heads.count(0) == 1 and not find_cycle(heads)
    ]
    weights = {heads: 2 ** -sum(model.bits(tiny_tree(heads)).values()) for heads in shapes}
    assert sum(weights.values()) < 1
    sampler, draws = Sampler(model, seed=1, longest=4), 8000
    counts = Counter(tuple(sampler.tree().heads) for _ in range(draws))
    assert counts[2, 0, 1] > 0
    for heads, weight in weights.items():
        expected = draws * weight / sum(weights.values())
        assert abs(counts[heads] - expected) < 4 * math.sqrt(expected) + 2


@pytest.mark.parametrize("extension", ["conllu", "mrg", "export"])
def test_the_commands(tmp_path, extension):
    train, dev = sample_path("train", extension), sample_path("dev", extension)
    assert "START" in treeshift("grammar", "extract", f"input={dev}").succeeds().out
    assert "^START" in treeshift("grammar", "derive", f"input={dev}", "sentence=2").succeeds().out
    bits = report("grammar", "estimate", f"train={train}", f"test={dev}")["cross_entropy"]
    lines = (
        treeshift("grammar", "score", f"train={train}", f"input={dev}").succeeds().out.splitlines()
    )
    total = -sum(float(line.split("\t")[2]) for line in lines)
    assert total / sum(map(len, sample(extension, "dev"))) == pytest.approx(bits, abs=1e-3)
    treeshift(
        "grammar", "sample", f"train={train}", "count=5", f"output={tmp_path}/s.{extension}"
    ).succeeds()
    assert len(list(read(tmp_path))) == 5


def test_greek_is_more_discontinuous_than_german(data):
    german, greek = (
        DerivationModel(read(data / f"ud/{name}-ud-dev.conllu")).chances
        for name in ("de_gsd", "grc_perseus")
    )
    assert all(greek[coin] > german[coin] for coin in greek)
