from dataclasses import replace

import pytest

from parsers import Parser
from parsers.runtime.records import read_record
from tests.support import TINY, report, sample, treeshift
from treebanks import write
from treebanks.sample import sample_path


def test_several_roots_and_a_label_seen_only_in_dev(tmp_path):
    forests = [
        replace(t, heads=[*t.heads[:-1], 0], deprels=[*t.deprels[:-1], "P"]) for t in sample()[:60]
    ]
    write(forests, tmp_path / "train.conll")
    write([replace(forests[0], deprels=["new"] * len(forests[0]))], tmp_path / "dev.conll")
    data = [f"data.{split}={tmp_path}/{split}.conll" for split in ("train", "dev")]
    scores = report(
        "train",
        *TINY,
        *data,
        "data.allow_overlap=true",
        "trainer.max_epochs=8",
        "trainer.eval_every=8",
        f"output={tmp_path}/m",
    )
    assert (scores["metric"], scores["las"]) == ("conllx", 0)
    assert Parser.load(tmp_path / "m").parse([["She", "reads", "."]])[0].heads == [2, 0, 0]


@pytest.mark.parametrize(
    ("options", "extension", "key"),
    [
        (["experiment=ptb"], "mrg", "nonlocal_f1"),
        (["system=shift_reduce"], "mrg", "function_f1"),
        (["experiment=tiger", "system=shift_reduce_swap"], "export", "disc_f1"),
        (["experiment=tiger", "system=hat_constituency"], "export", "disc_f1"),
        (["experiment=tiger", "system=arc_hybrid"], "export", "disc_f1"),
    ],
)
def test_phrase_structure_from_training_to_output(tmp_path, options, extension, key):
    budget = (
        "data.limit=100",
        "trainer.max_epochs=8",
        "trainer.eval_every=8",
        "trainer.batch_tokens=100",
    )
    treeshift("train", *options, *TINY, *budget, f"output={tmp_path}/m").succeeds()
    gold = sample_path("dev", extension)
    (tmp_path / "out").write_text(
        treeshift("parse", f"model={tmp_path}/m", f"input={gold}").succeeds().out
    )
    assert not set("·@^↑") & set((tmp_path / "out").read_text())
    scores = report("evaluate", f"gold={gold}", f"pred={tmp_path}/out")
    assert scores["f1"] > 75
    assert scores[key] > 30
    assert [len(tree) for tree in Parser.load(tmp_path / "m").parse([[], ["("], []], beam=2)] == [
        0,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("options", "ignored"),
    [
        ("experiment=ud_fast scorer=templates scorer.hash_bits=12", "scorer.hidden"),
        ("experiment=malt encoder=bilstm scorer=mlp", "scorer.features"),
        ("experiment=perceptron objective=local scorer.hash_bits=12", "objective.like_lengths"),
    ],
)
def test_a_part_of_an_experiment_can_be_replaced(tmp_path, options, ignored):
    budget = "data.limit=5", "trainer.max_epochs=1", "search.beam=1", "trainer.calibration_words=0"
    result = treeshift("train", *options.split(), *budget, f"output={tmp_path}").succeeds()
    assert f"Ignoring {ignored}" in result.err


def test_an_endless_unary_chain_is_refused(tmp_path):
    (path := tmp_path / "a.mrg").write_text("(S (x w))\n" + "(A " * 500 + "(x w)" + ")" * 500)
    data = (
        f"data.train={path}",
        f"data.dev={path}",
        "data.allow_overlap=true",
        f"output={tmp_path}/run",
    )
    treeshift("train", "system=left_corner", *data).fails(f"{path}:2: ", "chain of 500")


def test_the_accurate_preset_still_takes_a_dynamic_oracle(tmp_path):
    options = "experiment=ud_accurate", "oracle=dynamic", *TINY, "data.limit=5"
    treeshift("train", *options, "system=swap").fails("swap has no dynamic oracle")
    result = treeshift("train", *options, "trainer.max_epochs=1", f"output={tmp_path}").succeeds()
    assert "Training arc_eager" in result.err


@pytest.mark.parametrize(
    ("name", "oracle"),
    [("ud_stack", "dynamic"), ("ptb_stack", "dynamic"), ("tiger_stack", "static")],
)
def test_a_stack_preset_trains_locally_and_then_for_a_beam(tmp_path, name, oracle):
    budget = "data.limit=8", "trainer.max_epochs=1", "scorer.state=8"
    run = treeshift("train", f"experiment={name}", *TINY, *budget, f"output={tmp_path}").succeeds()
    assert "scorer stack_lstm" in run.err
    assert f"Stage local uses oracle {oracle}, objective local, beam 4" in run.err
    assert f"Stage beam uses oracle {oracle}, objective max_violation, beam 4" in run.err
    beam = read_record(tmp_path)["config"]["stages"]["beam"]
    assert beam["objective"]["margin"] == 1
    assert "Ignoring" not in run.err
