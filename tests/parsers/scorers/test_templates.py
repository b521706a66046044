import pytest
import torch

from oracles import oracle_for
from oracles.derivation import derive
from parsers import Parser
from parsers.model.config import build_system
from parsers.model.preparation import TransformSettings, prepare
from parsers.scorers.base import Memory
from parsers.scorers.templates.extractor import NO_WORD, Extractor, word_value
from parsers.scorers.templates.language import load_features, parse_feature
from parsers.scorers.templates.neighbours import Neighbours
from parsers.scorers.templates.svm import SVM, Kernel
from tests.support import brackets, report, treeshift
from treebanks import DependencyTree, TreeshiftError
from treebanks.sample import sample_path


def check_values(system, tree, step, expected):
    """Each feature's value before a step is that of the given text or label number."""
    trees = prepare([tree], {"type": system}, TransformSettings()).trees
    system = build_system({"type": system}, trees)
    trace = next(derive(oracle_for(system), trees, stacks=True)).trace
    for feature, value in expected(system.inventory.labels).items():
        extractor = Extractor(system, [feature], pairs=False)
        tables = {"words": extractor.word_table(trees, "cpu")}
        found = extractor.whole(Memory(torch.tensor([0]), torch.tensor([len(tree)]), tables), trace)
        atom = word_value(value, "form", ()) if isinstance(value, str) else value
        assert found[step] == extractor.combine(torch.tensor([[atom]])), feature


def test_addresses_in_a_dependency_tree():
    tree = DependencyTree(
        "The old dog barks loudly today".split(), heads=[3, 3, 4, 0, 4, 4], deprels=list("abcdee")
    )
    # After SHIFT SHIFT LEFT LEFT SHIFT LEFT SHIFT RIGHT, the stack is barks, loudly.
    check_values("arc_eager", tree, 8, lambda labels: {
        "form(stack[0])": "loudly",
        "form(stack[2])": NO_WORD,
        "suffix(form(buffer[0]), 3)": "day",
        "prefix(form(head(stack[0])), 2)": "ba",
        "form(ls(stack[0]))": "dog",
        "form(rs(stack[0]))": NO_WORD,
        "form(rc(stack[1]))": "loudly",
        "form(rs(lc(lc(stack[1]))))": "old",
        "form(left(stack[1]))": "dog",
        "form(right(buffer[0]))": NO_WORD,
        "capital(lc(lc(stack[1])))": "True",
        "deprel(lc(stack[1]))": labels["label"].index("c"),
    })  # fmt: skip


def test_addresses_in_a_phrase():
    (tree,) = brackets("(S (NP (DT the) (NN dog) (RB here)) (VP (VB barks)))")
    # The stack is the headless S, over its NP, and then the VP.
    check_values("left_corner", tree, 9, lambda labels: {
        "label(stack[0])": labels["category"].index("VP"),
        "label(lc(stack[1]))": labels["category"].index("NP"),
        "form(stack[1])": NO_WORD,
        "form(stack[0])": "barks",
        "form(hc(lc(stack[1])))": "dog",
        "form(rc(lc(stack[1])))": "here",
    })  # fmt: skip


def test_the_presets():
    assert [len(load_features(f"phi{n}")) for n in range(1, 7)] == [3, 7, 9, 11, 14, 13]
    for name in "kato_nonlocal", "kato_nd", "phi5_morphology", "hat", "candidates":
        assert all(map(parse_feature, load_features(name)))


@pytest.mark.parametrize(
    "text",
    [
        "tag(stack[-1])",
        "colour(stack[0])",
        "tag(up(stack[0]))",
        "tag(",
        "",
        "split(deprel(stack[0]))",
        "free(stack[2], 0)",
        "free(rest, 99)",
        "beyond(up)",
    ],
)
def test_a_bad_feature_is_refused(text):
    with pytest.raises(TreeshiftError, match="cannot read the feature"):
        parse_feature(text)


def test_a_split_svm_has_a_machine_for_each_large_group():
    values = torch.tensor([[1, 7]] * 500 + [[2, 7]] * 500 + [[3, 7]] * 5)
    svm = SVM(4, True, 500, 0, Kernel("poly", 2, 0.2, 0, 0.5, 1.0))
    svm.fit(values, values[:, 0], values[:, 0])
    assert svm.keys.tolist() == [-1, 1, 2]
    queries = torch.tensor([[2, 0], [1, 0], [9, 0]])
    assert svm(queries, queries[:, 0]).argmax(1).tolist() == [2, 1, 3]


def test_mvdm_and_information_gain():
    # Values 1 and 2 of the first feature go with class 0, and 3 with class 1. The second is noise.
    instances = (
        [(1, 5, 0)] * 3 + [(2, 6, 0)] * 3 + [(3, 7, 1)] * 3 + [(3, 5, 1)] * 3 + [(2, 7, 0)] * 3
    )
    table = torch.tensor(instances)

    def fitted(mvdm, gain):
        learner = Neighbours(2, 1, mvdm, gain)
        learner.fit(table[:, :2], table[:, 2], table[:, 0])
        return learner

    assert fitted(False, True).weights.tolist() == pytest.approx([0.6730, 0.1185], abs=1e-4)
    query = torch.tensor([[3, 6]])
    assert fitted(False, True)(query, query[:, 0]).argmax() == 1
    near = fitted(True, False)._differences(
        torch.tensor([1, 9]), torch.tensor([1, 2, 3]), fitted(True, False).profiles[:3]
    )
    assert near.tolist() == [[0, 1], [0, 1], [1, 1]]


@pytest.mark.parametrize(
    "overrides",
    [
        ["experiment=malt"],
        ["experiment=malt", "scorer.learner=memory"],
        ["experiment=malt", "system=hat", "scorer.features=auto", "scorer.split=false"],
        [
            "experiment=perceptron",
            "search.beam=2",
            "trainer.max_epochs=6",
            "trainer.batch_tokens=100",
            "scorer.hash_bits=16",
        ],
    ],
    ids=["svm", "memory", "svm-hat", "perceptron"],
)
def test_each_learner_trains_saves_and_loads(tmp_path, overrides):
    budget = "data.limit=60", "trainer.eval_every=9", "trainer.calibration_words=30"
    trained = report("train", *overrides, *budget, f"output={tmp_path}")
    loaded = report("evaluate", f"model={tmp_path}", f"gold={sample_path('dev')}")
    assert loaded["las"] == trained["las"] > 80
    assert loaded["gold_tags"] == trained["gold_tags"] == "upos,xpos"
    with pytest.raises(TreeshiftError, match="reads upos"):
        Parser.load(tmp_path).parse([["She", "reads"]])


@pytest.mark.parametrize("experiment", ["kato", "kato_perceptron"])
def test_katos_parser_learns_from_words_alone(tmp_path, experiment):
    (tmp_path / "a.mrg").write_text("(S (NP-SBJ-1 (PRP she)) (VP (VBN seen) (NP (-NONE- *-1))))")
    data = [f"data.{split}={tmp_path}/a.mrg" for split in ("train", "dev")]
    data.append("data.allow_overlap=true")
    budget = (
        "trainer.max_epochs=20",
        "trainer.eval_every=20",
        "trainer.averaging=none",
    )
    scores = report(
        "train",
        f"experiment={experiment}",
        "search.beam=2",
        "scorer.hash_bits=18",
        *data,
        *budget,
        f"output={tmp_path}/m",
    )
    assert "gold_tags" not in scores
    assert scores["f1"] == scores["nonlocal_f1"] == 100


def test_features_may_not_read_what_nothing_predicts(tmp_path):
    treeshift("train", "experiment=malt", "gold_tags=[]", f"output={tmp_path}").fails(
        "upos", "gold_tags"
    )


def test_one_near_neighbour_outvotes_two_far_ones():
    table = torch.tensor([(1, 1, 1, 9, 0), (1, 5, 5, 5, 1), (6, 1, 6, 6, 1)])
    learner = Neighbours(2, 3, mvdm=False, information_gain=False)
    learner.fit(table[:, :4], table[:, 4], table[:, 0])
    query = torch.ones(1, 4, dtype=torch.long)
    assert learner(query, query[:, 0]).exp()[0].tolist() == pytest.approx([1, 2 / 3], abs=1e-3)
