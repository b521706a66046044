"""A tree in brackets may be one word with no phrase over it, as in GUM."""

import pytest

from oracles import oracle_for
from oracles.base import oracle_names
from oracles.coverage import Coverage
from parsers.model.config import build_system
from parsers.model.growth import extend_vocabularies
from parsers.model.preparation import TransformSettings, prepare
from systems import SYSTEMS
from systems.phrase.base import PhraseSystem
from tests.support import brackets, untrained

TREES = "(ROOT (S (NP (PRP They)) (VP (VBD won))))\n(ROOT (UH Wow))\n"


@pytest.mark.parametrize("name", [n for n in SYSTEMS if issubclass(SYSTEMS[n], PhraseSystem)])
def test_every_oracle_derives_a_bare_word(name):
    trees = brackets(TREES)
    prepared = prepare(trees, {"type": name}, TransformSettings())
    system = build_system({"type": name}, prepared.trees)
    for oracle in oracle_names(name):
        replayed = Coverage(oracle_for(system, oracle), prepared.trees).replayed
        assert all(
            tree.same_tree(prepared.invert(r)) for tree, r in zip(trees, replayed, strict=True)
        )


def test_a_model_builds_bare_words_only_once_its_data_has_had_one():
    old, _ = untrained({"type": "in_order"})
    trees = old.transformed(brackets(TREES))
    assert 1 in Coverage(oracle_for(old.system), trees).underivable
    assert not Coverage(oracle_for(extend_vocabularies(old, trees).system), trees).underivable
