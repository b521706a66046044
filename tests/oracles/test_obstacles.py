"""Which trees the systems skip, and the cause that is given for each."""

import pytest

from oracles import oracle_for
from oracles.coverage import Coverage
from oracles.obstacles import obstacle
from parsers.model.config import build_system
from parsers.model.preparation import TransformSettings, prepare
from parsers.training.data.examples import Examples
from tests.support import HEARING, brackets, untrained
from treebanks import DependencyTree, Sentence

PLAIN = "(ROOT (S (NP (PRP We)) (VP (VBD left))))"


def arcs(heads, label="nmod"):
    labels = [label if head else "root" for head in heads]
    return DependencyTree.over(Sentence(["w"] * len(heads)), heads, labels)


@pytest.mark.parametrize(
    ("name", "known", "tree", "cause"),
    [
        ("arc_eager", arcs([0, 1]), arcs([3, 0, 2]), "crossing arcs, and arc_eager builds none"),
        ("attardi", arcs([0, 1]), arcs([0, 5, 6, 7, 1, 1, 1]), "beyond the reach of attardi"),
        ("swap", arcs([0, 1]), arcs([3, 0, 2], "obj"), "lacks its label 'obj'"),
        ("swap", arcs([0, 1]), arcs([0, 0]), "several roots"),
        ("in_order", HEARING, HEARING, "crossing branches, and in_order builds none"),
        ("gap", PLAIN, "(ROOT (PP (IN of) (PRP us)))", "lacks its label 'PP'"),
        ("gap", PLAIN, "(ROOT (S (VP (VP (VBD left)))))", "a longer unary chain"),
        ("hat_constituency", PLAIN, "(ROOT (VBD Left))", "one word with no phrase"),
    ],
)
def test_each_tree_gets_its_own_cause(name, known, tree, cause):
    trees = brackets(f"{known}\n{tree}\n") if isinstance(tree, str) else [known, tree]
    known, tree = prepare(trees, {"type": name}, TransformSettings("none")).trees
    system = build_system({"type": name}, [known])
    assert Coverage(oracle_for(system), [tree]).underivable == [0]
    assert cause in obstacle(system, tree).cause


def test_training_gives_a_warning_for_each_cause(caplog):
    model, _ = untrained({"type": "arc_eager"})
    trees = [arcs([0, 1]), arcs([3, 0, 2]), arcs([0, 1], "novel"), arcs([3, 0, 2])]
    for number, tree in enumerate(trees):
        tree.comments.append(f" sent_id = s{number}")
    assert Examples(oracle_for(model.system), trees, model).coverage == 25
    crossing, label = caplog.messages
    assert "2 of 4 training trees, such as s1: it has crossing arcs" in crossing
    assert "1 of 4 training trees, such as s2: the model lacks its label 'novel'" in label
