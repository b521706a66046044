"""Rebuilding real treebanks. `treeshift oracle` checks their other splits in the same way."""

from functools import cache

import pytest

from tests.support import report

COVERAGE = {
    "en_ewt-ud-dev": (2001, 25147, 1970, 1998, 2000),
    "hu_szeged-ud-train": (910, 20166, 733, 903, 906),
    "de_gsd-ud-dev": (799, 12480, 751, 791, 795),
    "grc_perseus-ud-dev": (1137, 22135, 318, 973, 1104),
}
"""Each treebank's numbers of sentences and words, and then its numbers of derivable trees. These
are for arc-standard, and for the Attardi and canonical systems with a depth of 3 and of 4."""


@cache
def replay(system, path, *options):
    return report("oracle", f"system={system}", f"input={path}", *options)


@pytest.mark.parametrize(
    ("system", "source"),
    [
        ("in_order", "craft/dev.mrg"),
        ("top_down", "craft/dev.mrg"),
        ("attach_juxtapose", "craft/dev.mrg"),
        ("gap", "craft/dev.mrg"),
        ("gap", "alpino/dev.export"),
        ("gap", "pcc"),
    ],
)
def test_every_tree_is_rebuilt(data, system, source):
    found = replay(system, data / source)
    assert found["derivable"] == found["sentences"]
    assert found["f1"] == found["function_f1"] == 100
    if system == "in_order":
        assert found["nonlocal_f1"] > 99
    if system == "attach_juxtapose":
        assert found["steps"] == found["words"]


def test_left_corner_replays_craft(data):
    found = replay("left_corner", data / "craft/dev.mrg")
    assert found["coverage"] == found["f1"] == found["function_f1"] == 100
    assert found["nonlocal_f1"] >= 93


@pytest.mark.parametrize("system", ["shift_reduce_swap", "hat_constituency", "swap"])
@pytest.mark.parametrize("source", ["alpino/dev.export", "pcc"])
def test_three_routes_replay_discontinuous_trees(data, source, system):
    found = replay(system, data / source)
    assert found["coverage"] == found["f1"] == found["function_f1"] == 100


def test_gap_takes_fewer_steps_than_lazy_swap(data):
    gap, swap = (replay(each, data / "alpino/dev.export") for each in ("gap", "shift_reduce_swap"))
    assert gap["steps"] < swap["steps"]


@pytest.mark.parametrize(
    ("system", "source"),
    [("swap", "ud/de_gsd-ud-dev.conllu"), ("shift_reduce_swap", "alpino/dev.export")],
)
def test_the_lazy_oracles_swap_less(data, system, source):
    lazy, eager = (replay(system, data / source, f"oracle={name}") for name in ("lazy", "eager"))
    assert lazy["coverage"] == eager["coverage"] == 100
    assert lazy["steps"] < eager["steps"]


@pytest.mark.parametrize("name", COVERAGE)
def test_coverage(data, name):
    path = data / f"ud/{name}.conllu"
    found = replay("arc_standard", path)
    assert (found["sentences"], found["words"], found["derivable"]) == COVERAGE[name][:3]
    for system in "attardi", "canonical":
        deeper = (replay(system, path, f"system.depth={depth}") for depth in (3, 4))
        assert tuple(each["derivable"] for each in deeper) == COVERAGE[name][3:]


@pytest.mark.parametrize("system", ["swap", "arc_hybrid_swap", "covington", "hat"])
def test_unrestricted_systems_replay_ancient_greek(data, tmp_path, system):
    source, replayed = data / "ud/grc_perseus-ud-dev.conllu", tmp_path / "replayed.conllu"
    assert replay(system, source, f"output={replayed}")["coverage"] == 100
    assert replayed.read_bytes() == source.read_bytes()
