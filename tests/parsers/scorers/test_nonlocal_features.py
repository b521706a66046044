"""The features by which `kato_nd` and `kato_nonlocal` go beyond `kato`."""

import pytest
import torch

from oracles import oracle_for
from oracles.derivation import derive
from parsers.model.config import build_system
from parsers.model.preparation import TransformSettings, prepare
from parsers.scorers.base import Memory
from parsers.scorers.templates.addresses import topmost
from parsers.scorers.templates.coindexation import CAPACITY, Coindexation, Labels, code
from parsers.scorers.templates.extractor import Extractor
from parsers.scorers.templates.language import load_features
from systems.tensors import NONE
from tests.support import brackets, sample_for
from treebanks import TreeshiftError

QUESTION = """(SBARQ (WHNP-1 (WP what))
  (SQ (VBD did) (NP-SBJ (PRP she)) (VP (VB read) (NP (-NONE- *T*-1)) (ADVP (RB today)))))"""
TWO_VERBS = """(SBAR (WHNP-1 (WP what)) (S (NP-SBJ (PRP she))
  (VP (VP (VB read) (NP (-NONE- *T*-1))) ({}) (VP (VB sold) (NP (-NONE- *T*-1))))))"""
SHARED = """(VP (VP (VB read) (NP (-NONE- *RNR*-1))) (CC and) (VP (VB sold) (NP (-NONE- *RNR*-1)))
  (NP-1 (NNS books)))"""
EXTRAPOSED = """(S (NP-SBJ (NP (NNS men)) (PP (-NONE- *ICH*-1)) (SBAR (-NONE- *ICH*-2)))
  (VP (VBD came) (PP-1 (IN from) (NP (NNP Rome))) (SBAR-2 (IN as) (S (VBN told)))))"""
PARTICIPLE = "(S (S-ADV (NP-SBJ (-NONE- *-1)) (VP (VBG going))) (NP-SBJ-1 (PRP he)) (VP (VB sang)))"
QUOTED = """(S-1 (NP-SBJ (PRP it)) (PRN (S (NP-SBJ (PRP he)) (VP (VB said) (S (-NONE- *T*-1)))))
  (VP (VB works)))"""
CONTROLLED = "(S (NP-SBJ (PRP he)) (VP (VB asked) {} (S (NP-SBJ (-NONE- *)) (VP (VB go)))))"
BY_SUBJECT, BY_OBJECT, ATTACHING, ATTACHING_A_SUBJECT = range(4)


def derived(text):
    trees = prepare(brackets(text), {"type": "left_corner"}, TransformSettings()).trees
    system = build_system({"type": "left_corner"}, trees)
    return system, trees, next(derive(oracle_for(system), trees, stacks=True)).trace


def steps(text):
    """Each action, with the free elements of s0, s1 and the rest, and the outcomes, before it."""
    system, trees, trace = derived(text)
    labels, length = Labels(system), len(trees[0])
    coindexation = Coindexation.start(system, torch.tensor([length]), length)
    known = system.inventory.labels
    names = {code(name): name.replace("·", " ") for name in known["category"] + known["empty"]}
    for time in range(len(trace.steps.wanted)):
        step = trace.steps.select(torch.tensor([time]))
        top, action = topmost(step.view.stack, 2), step.action
        free, outcomes = (each[0].tolist() for each in coindexation.read(labels, top))
        free = [[names[n] for n in part if n != NONE] for part in free]
        outcomes = [n for n in outcomes if n != NONE]
        yield system.describe(int(action.kind), 0, action.labels[0].tolist()), free, outcomes
        coindexation.follow(labels, action)


def changes(text):
    """The free elements, each time that they differ from before."""
    seen = [[[], [], []]]
    for _, free, _ in steps(text):
        seen += [free] * (free != seen[-1])
    return seen[1:]


def test_a_filler_sinks_in_the_stack_until_its_trace_is_inserted():
    wh = ["WHNP *T*-NP-L"]
    top, second, rest, gone = [wh, [], []], [[], wh, []], [[], [], wh], [[], [], []]
    assert changes(QUESTION) == [top, second, rest, second, rest, gone]


def test_inserting_a_trace_resolves_once_its_filler_c_commands_it():
    actions, _, outcomes = zip(*steps(QUESTION), strict=True)
    commands, inserted = (
        next(time for time, action in enumerate(actions) if part in action)
        for part in ("(SBARQ", "E-SHIFT")
    )
    resolves = [code("*T*-NP-L") in each for each in outcomes]
    assert resolves == [commands < time <= inserted for time in range(len(actions))]


@pytest.mark.parametrize(("between", "second"), [("CC and", True), ("RB then", False)])
def test_only_a_coordination_frees_a_filler_again(between, second):
    inserting = [each for each in steps(TWO_VERBS.format(between)) if "E-SHIFT" in each[0]]
    assert [code("*T*-NP-L") in outcomes for _, _, outcomes in inserting] == [True, second]


@pytest.mark.parametrize(
    ("text", "outcome", "before"),
    [
        (SHARED, ATTACHING, [[["NP *RNR*-NP-R"], ["-NONE- NP-R, *RNR*"] * 2, []]]),
        (QUOTED, ATTACHING, [[["-NONE- S-A, *T*"], ["S *T*-S-A"], []]] * 2),
        (PARTICIPLE, ATTACHING_A_SUBJECT, [[[], ["-NONE- R, *"], []]] * 4),
        (
            EXTRAPOSED,
            ATTACHING,
            [
                *[[["PP *ICH*-PP-R"], [], ["-NONE- SBAR-R, *ICH*", "-NONE- PP-R, *ICH*"]]] * 2,
                *[[["SBAR *ICH*-SBAR-R"], [], ["-NONE- SBAR-R, *ICH*"]]] * 2,
            ],
        ),
    ],
    ids=["RNR", "T-A", "star-R", "ICH-R"],
)
def test_attaching_resolves_and_leaves_nothing_free(text, outcome, before):
    found = list(steps(text))
    assert [free for _, free, outcomes in found if outcome in outcomes] == before
    assert found[-1][1] == [[], [], []]


@pytest.mark.parametrize(
    ("phrase", "is_object"),
    [
        ("(NP (PRP her))", True),
        ("(PP (IN of) (NP (PRP her)))", True),
        ("(PP (IN about))", False),
        ("(NP-TMP (NN today))", False),
        ("(ADJP (JJ like) (NP (PRP her)))", False),
    ],
)
def test_which_controllers_c_command_an_empty_subject(phrase, is_object):
    found = list(steps(CONTROLLED.format(phrase)))
    (outcomes,) = [outcomes for action, _, outcomes in found if "E-SHIFT" in action]
    assert outcomes == [BY_SUBJECT, BY_OBJECT][: 1 + is_object]
    assert not found[2][2]


def test_the_oldest_of_too_many_elements_is_forgotten():
    traces = " ".join(f"(X{n} (-NONE- *ICH*-{n}))" for n in range(1, CAPACITY + 2))
    fillers = " ".join(f"(X{n}-{n} (NN x))" for n in range(1, CAPACITY + 2))
    fullest = max((free[0] for free in changes(f"(S (NP (NN y) {traces}) {fillers})")), key=len)
    assert len(fullest) == CAPACITY
    latest = [f"-NONE- X{n}-R, *ICH*" for n in range(CAPACITY + 1, 1, -1)]
    assert [latest, [], []] in changes(f"(S (NP (NN y) {traces}) {fillers})")


def values_of(features, text):
    system, trees, trace = derived(text)
    extractor = Extractor(system, features, pairs=False)
    tables = {"words": extractor.word_table(trees, "cpu")}
    return extractor.whole(Memory(torch.tensor([0]), torch.tensor([len(trees[0])]), tables), trace)


def test_the_preset_has_the_six_features_of_table_4_and_the_outcomes():
    added = load_features("kato_nd")[len(load_features("kato")) :]
    values, found = values_of(added, EXTRAPOSED), list(steps(EXTRAPOSED))
    expected = [[len(part) > n for part in free for n in (0, 1)] for _, free, _ in found]
    assert (values[:, :6] != values[0, :6]).tolist() == expected
    assert (values[:, 6:] >= 0).sum(1).tolist() == [len(outcomes) for _, _, outcomes in found]


def test_the_systems_symbols_tell_that_a_filler_waits_until_its_trace():
    added = load_features("kato_nonlocal")[len(load_features("kato")) :]
    assert len(added) == 4
    values = values_of(added, QUESTION)
    assert (values[:, 0] != values[0, 0]).tolist() == [any(free) for _, free, _ in steps(QUESTION)]


def test_a_system_without_empty_elements_is_refused():
    with pytest.raises(TreeshiftError, match="left_corner"):
        Extractor(sample_for({"type": "arc_eager"}, 2)[0], ["resolving"], pairs=False)
