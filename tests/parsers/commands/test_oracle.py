"""`treeshift oracle`, on the papers' examples."""

import re

import pytest

from tests.support import HEARING, report, treeshift
from treebanks.sample import sample_path


def actions(tmp_path, text, system):
    (tmp_path / "tree").write_text(text)
    out = (
        treeshift("oracle", f"system={system}", f"input={tmp_path}/tree", "trace=1").succeeds().out
    )
    assert re.search(r"derivable +1\n", out)
    return [
        re.split("  +", line.strip())[-1] for line in out.split("Derivation of")[1].splitlines()[3:]
    ]


def test_table_2_of_kato_and_matsubara(tmp_path):
    text = (
        "(NP (NP (DT the) (NNP U.N.) (NN group))"
        " (SBAR (WHNP-1 (WDT that)) (S (NP-SBJ (-NONE- *T*-1)) (VP (VBD managed)))))"
    )
    assert actions(tmp_path, text, "left_corner")[:11] == [
        "SHIFT(DT)",
        "LEFTCORNER-∅(NP)",
        "SHIFT(NNP)",
        "ATTACH-∅",
        "SHIFT(NN)",
        "ATTACH-H",
        "LEFTCORNER-H(NP)",
        "SHIFT(WDT)",
        "LEFTCORNER-H(WHNP-*T*-NP-L)",
        "LEFTCORNER-H(SBAR)",
        "E-SHIFT(-NONE-NP-L, *T*)",
    ]


def test_the_running_example_of_nederhof_and_yli_jyra(tmp_path):
    steps = actions(tmp_path, HEARING, "hat_constituency")
    # The finished PP goes to the NP at the bottom of the stack, past the VP.
    assert steps[-7:-5] == ["LEFT-FROM-HAT(at 2)", "LEFT-FROM-HAT(at 0)"]


def test_underivable_sentences_and_fellow_indices_are_listed():
    data = f"input={sample_path('dev')}"
    out = treeshift("oracle", "system=arc_eager", data).out
    listed = out.split("Underivable:\n")[1].splitlines()
    assert listed[:2] == [f"  {n}: it has crossing arcs, and arc_eager builds none" for n in (1, 2)]
    assert report("oracle", "system=arc_eager", data)["derivable"] == 50 - len(listed)
    assert (
        report("oracle", "system=arc_eager", data, "transforms.pseudo_projective=head")["las"]
        == 100
    )
    table = treeshift("oracle", "system=hat", "system.window=1", data).out.split("window of 1")[1]
    shares = {row[0]: row[1:] for row in map(str.split, table.replace("%", "").splitlines()[3:])}
    for column in 0, 1:
        indices = {int(k): float(v[column]) for k, v in shares.items() if not k.isalpha()}
        assert sum(indices.values()) == pytest.approx(100, abs=0.001)
        far = sum(share for index, share in indices.items() if abs(index) > 1)
        assert float(shares["compressed"][column]) == pytest.approx(far, abs=0.001)
    assert float(shares["compressed"][1]) > 0
