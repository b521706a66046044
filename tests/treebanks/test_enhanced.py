import pytest
from lxml import etree

from tests.parsers.annotators.enhancer.graphs import table
from treebanks import DependencyTree, Edge, TreeshiftError
from treebanks.drawing import to_svg

CONTROL = """\
1 Mei Mei X _ 2 nsubj 2:nsubj|3:nsubj:xsubj
2 tries try X _ 0 root 0:root
3 singing sing X _ 2 xcomp 2:xcomp"""


def test_edges_are_data():
    edges = table(CONTROL).edges
    assert edges == [(2, 1, "nsubj"), (3, 1, "nsubj:xsubj"), (0, 2, "root"), (2, 3, "xcomp")]
    assert edges[0] == Edge(head=2, dependent=1, label="nsubj")


def test_empty_nodes_are_collapsed_and_cycles_through_them_are_left_out():
    tree = table(
        "0.1 _ _ _ _ _ _ 1:discourse\n"
        "1 a a X _ 0 root 0:root|1.1:nsubj\n"
        "1.1 _ _ _ _ _ _ 1:conj:and|1.2:acl\n"
        "1.2 _ _ _ _ _ _ 1.1:xcomp\n"
        "2 b b X _ 1 conj 1.2:obl:in"
    )
    assert tree.edges == [(0, 1, "root"), (1, 2, "conj:and>xcomp>obl:in")]


@pytest.mark.parametrize("deps", ["_", "0"])
def test_a_blank_column_or_that_of_conllx_is_no_graph(deps):
    assert DependencyTree(["a"], deps=[deps], heads=[0], deprels=["root"]).edges == []


@pytest.mark.parametrize("deps", ["4:obj", "2.1:obj", "obj:2", "2:", "2:obj|"])
def test_a_malformed_edge_is_an_error_but_the_tree_is_still_drawn(deps, caplog):
    tree = table(CONTROL.replace("2:xcomp", deps))
    with pytest.raises(TreeshiftError, match="in DEPS is not an edge"):
        _ = tree.edges
    assert tree.draw() == tree.without_graph().draw()
    assert "without its enhanced graph" in caplog.text


def test_densely_linked_empty_nodes_are_refused():
    nodes = [f"1.{number}" for number in range(1, 15)]
    deps = "|".join(f"{node}:dep" for node in nodes)
    rows = [f"1 a a X _ 0 root {deps}", *(f"{node} _ _ _ _ _ _ {deps}" for node in nodes)]
    with pytest.raises(TreeshiftError, match="paths lead to word 1"):
        _ = table("\n".join(rows)).edges


def test_pictures_show_the_edges_that_the_tree_lacks():
    tree = table(CONTROL)
    assert tree.draw().splitlines() == [
        "  ╭─▶ Mei      X  nsubj  + nsubj:xsubj ← singing (3)",
        "╭─┴─● tries    X  root",
        "╰───▶ singing  X  xcomp",
    ]
    texts = etree.fromstring(to_svg(tree)).iter("{*}text")
    assert [each.text for each in texts if float(each.get("y")) > 20] == ["nsubj:xsubj"]
