import pytest

from oracles import oracle_for
from oracles.derivation import derive
from oracles.obstacles import obstacle
from parsers.checking.corpora import Subject
from parsers.checking.system_checks import check_word_by_word
from parsers.model.config import build_system
from systems import SYSTEMS
from systems.dependency.arc_eager import ArcEager
from systems.dependency.arc_standard import ArcStandard
from systems.incremental import incremental
from tests.support import QUICK, VARIANTS, brackets, sample_for, treeshift, variant_id
from treebanks import DependencyTree


@pytest.mark.parametrize("spec", VARIANTS, ids=variant_id)
def test_every_system_goes_word_by_word_and_derives_what_it_did(spec):
    assert len(list(check_word_by_word(Subject(spec, longest=5)))) == 2
    system, trees = sample_for(spec, 15)
    plain, wrapped = (
        next(derive(oracle_for(each), trees)) for each in (system, incremental(system))
    )
    assert wrapped.derivable == plain.derivable


def test_a_bare_word_that_needs_to_foresee_the_end_is_explained():
    trees = brackets("(ROOT (VB Go))\n(ROOT (S (VB Go) (RB on)))")
    system = incremental(build_system({"type": "top_down"}, trees))
    assert next(derive(oracle_for(system), trees)).derivable == [False, True]
    assert "knows that the sentence ends there" in obstacle(system, trees[0]).cause


def test_all_roots_but_the_largest_are_attached_to_it():
    system, _ = sample_for({"type": "arc_eager"})
    tree = DependencyTree(list("abcd"), heads=[0, 3, 0, 0], deprels=["root", "det", "root", "root"])
    system.join_roots(tree)
    assert tree.heads == [3, 3, 0, 3]
    assert [label == "root" for label in tree.deprels] == [False, False, True, False]


class SeesTheLength(ArcStandard):
    """It notes the length at the start, where the wrapper cannot hide it."""

    def extend(self, state, sentences):
        state.labels[:, 0, 0] = state.lengths % 2
        return state

    def symbols(self, state):
        return state.labels[:, :1, 0].clamp(0, 1)

    symbol_sizes = (2,)


class CountsOnTheEnd(ArcEager):
    """It takes for granted that only one word is left for ROOT."""

    def preconditions(self, state):
        shift, reduce, left, right = super().preconditions(state)
        is_stuck = (state.buffer.size == 1) & (state.headless > 1) & self.single_root
        return [shift, reduce, left & ~is_stuck, right]


@pytest.mark.parametrize(
    ("name", "cls", "reason"),
    [
        ("arc_standard", SeesTheLength, "its symbols depend on words"),
        ("arc_eager", CountsOnTheEnd, "with no legal move"),
    ],
)
def test_a_system_that_needs_the_future_is_refused(name, cls, reason, monkeypatch, tmp_path):
    monkeypatch.setitem(SYSTEMS._classes, name, cls)
    assert reason in treeshift("check", f"system={name}", "longest=5").succeeds().out
    treeshift("check", f"system={name}", "longest=5", "incremental=true").fails(reason)
    run = f"system={name}", "encoder=lstm", f"output={tmp_path}"
    treeshift("train", *QUICK, *run).fails(cls.__name__, "cannot parse word by word", reason)
