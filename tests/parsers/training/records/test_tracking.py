import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from unittest import mock

import pytest
import wandb
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata as hparams

from parsers import train
from parsers.runtime.records import read_record
from parsers.training.records.dashboards import TensorBoardTracker, with_gold_answers
from tests.parsers.training.watching import SHORT, after_each_update, curve
from tests.support import CHECKOUT, brackets, sample, treeshift
from treebanks import DependencyTree, Sentence, write
from treebanks.metrics.macro import treebank_keys
from treebanks.sample import sample_path


def points(events, tag):
    return [(each.step, pytest.approx(each.value)) for each in events.Scalars(tag)]


def test_tensorboard_has_each_step_once_after_overwriting_and_resuming(tmp_path):
    run = tmp_path / "run"
    options = *SHORT, "tracker=tensorboard", "segmenter.updates=2", f"output={run}"
    treeshift("train", *options, "trainer.max_epochs=3").succeeds()
    early = tmp_path / "checkpoint.safetensors"

    def keep_the_first_checkpoint(learner, batches):
        if not early.exists():
            shutil.copy(run / ".replacement" / early.name, early)

    with after_each_update(keep_the_first_checkpoint):
        treeshift("train", *options, "trainer.max_epochs=2", "overwrite=true").succeeds()
    assert len(list((run / "tensorboard").glob("events*"))) == 1
    shutil.copy(early, run)
    treeshift("train", *options, "trainer.max_epochs=2", "resume=true").succeeds()
    events = EventAccumulator(str(run / "tensorboard")).Reload()
    for tag in "dev/las", "train/loss":
        assert points(events, tag) == list(curve(run, tag).items())
    assert {"dev/by label/text_summary", "dev/examples/text_summary"} <= {*events.Tags()["tensors"]}
    assert points(events, "final/dev_las")[-1][1] == read_record(run, "report.json")["las"]
    start = events.PluginTagToContent("hparams")[hparams.SESSION_START_INFO_TAG]
    settings = hparams.parse_session_start_info_plugin_data(start).hparams
    assert settings["trainer.learning_rate"].number_value == 0.02
    assert EventAccumulator(str(run / "tensorboard/segmenter")).Reload().Scalars("segmenter/loss")


def test_tensorboard_has_a_table_of_a_joint_models_treebanks(tmp_path):
    each = {"aa": {"las": 40.0, "raw/las": 30.0}, "bb": {"las": 90.0, "raw/las": 80.0}}
    tracker = TensorBoardTracker(tmp_path, {"config": {"seed": 1}}, None)
    tracker.log_result(3, test={"las": 85.0} | treebank_keys(each))
    tracker.close(True)
    events = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    assert points(events, "final/test_raw_macro_las") == [(3, 55.0)]
    (table,) = events.Tensors("test/treebanks/text_summary")
    assert b"bb | 90.00 | 80.00\nmacro | 65.00 | 55.00" in table.tensor_proto.string_val[0]


def test_wandb_gets_a_run_of_its_own_with_the_kept_models_scores(model, tmp_path, monkeypatch):
    for name in "WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR":
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("WANDB_PROJECT", "theirs")
    options = [*SHORT, "tracker=wandb", "tracker.mode=offline", "tracker.artifact=true"]
    options += ["tracker.examples=true"]
    finish, finished, folder = wandb.Run.finish, [], tmp_path / "run"

    def watched(run, **options):
        finished.append((run.id, run.project, run.summary["dev/las"]))
        finish(run, **options)

    with wandb.init(dir=tmp_path, mode="offline", project="callers") as callers:
        with mock.patch.object(wandb.Run, "finish", watched):
            train(None, overrides=[*options, "trainer.learning_rate=1"], init=model, output=folder)
        assert wandb.run is callers
        assert "dev/las" not in dict(callers.summary)
    wandb.teardown()  # Its own process writes the log, and may not be done.
    start, last = curve(folder, "dev/las").values()
    assert start > last
    assert finished == [(read_record(folder)["id"], "theirs", start)]
    (run,) = (folder / "wandb").glob(f"offline-run-*-{read_record(folder)['id']}")
    log = next(run.glob("*.wandb")).read_bytes()
    for text in "dev/las", "train/loss", "oracle/coverage", "weights.safetensors":
        assert text.encode() in log
    table = json.loads(next(run.rglob("by_label*.table.json")).read_text())
    assert table["columns"][0] == "label"
    assert "<p>Gold</p><svg" in next(run.rglob("examples*.html")).read_text()


def test_wandb_gets_no_sentence_and_no_path_unasked(tmp_path, monkeypatch):
    for name in "WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR":
        monkeypatch.setenv(name, str(tmp_path / "home"))
    (folder := tmp_path / "client").mkdir()
    monkeypatch.chdir(folder)
    dev = [replace(tree, words=["classified"] * len(tree)) for tree in sample(split="dev")]
    write(dev, folder / "dev.conllu")
    data = f"data.train={sample_path('train')}", f"data.dev={folder}/dev.conllu"
    options = [*SHORT, *data, "tracker=wandb", "tracker.mode=offline"]
    train(None, overrides=options, output=folder / "run")
    wandb.teardown()
    (run,) = (folder / "run/wandb").glob("offline-run-*")
    files = [*run.glob("*.wandb"), *filter(Path.is_file, (run / "files").rglob("*"))]
    sent = b"".join(map(Path.read_bytes, files))
    assert b'"dev.conllu"' in sent
    for private in "classified", folder, CHECKOUT, sys.executable:
        assert str(private).encode() not in sent


def test_an_example_has_the_gold_answer_beside_each_error():
    words = Sentence(["She", "reads", "books"])
    gold = DependencyTree.over(words, [2, 0, 2], ["nsubj", "root", "obj"])
    ours = DependencyTree.over(words, [2, 0, 1], ["nsubj", "root", "nmod"])
    answers = [line.partition("gold: ")[2] for line in with_gold_answers(ours, gold).split("\n")]
    assert answers == ["", "", "obj of reads"]
    ours, gold = brackets("(S (NP (N a)) (V b))\n(S (N a) (VP (V b)))")
    assert "VP" in with_gold_answers(ours, gold)
    assert "gold" not in with_gold_answers(gold, gold)
