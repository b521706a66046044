"""A model is never lost: not by overwriting, resuming, a second run, a full disk or a kill."""

import os
import shutil
from contextlib import ExitStack, contextmanager
from unittest import mock

import pytest
from safetensors import SafetensorError, safe_open
from safetensors.torch import load_file, save

from parsers.model import storage
from parsers.model.committing import INCOMING
from parsers.model.storage import load_model
from parsers.runtime.records import read_record
from parsers.training.config import configure
from parsers.training.records.folder import REPLACEMENT, claimed_folder
from parsers.training.records.tracking import FileTracker
from parsers.training.run import run_training
from tests import tiny_encoders
from tests.parsers.training.watching import SHORT, after_each_update, curve, files, stopped
from tests.support import SMALL_TRAINER, metrics, report, sample, treeshift, weights
from treebanks import write


@pytest.fixture
def folder(model, tmp_path):
    return shutil.copytree(model, tmp_path / "run")


def test_the_old_run_stays_whole_until_a_new_one_has_finished(folder):
    before, again = files(folder), (*SHORT, "system=swap", "overwrite=true", f"output={folder}")
    diverging = "trainer.learning_rate=1e30", "trainer.max_epochs=3"
    treeshift("train", *again, *diverging).fails("diverged")
    with mock.patch.object(storage, "save_file", side_effect=SafetensorError("No space left")):
        treeshift("train", *again).fails("cannot write", "No space left")
    assert files(folder) == before
    treeshift("train", *again).succeeds()
    assert all(content != before[name] for name, content in files(folder).items())
    assert sorted(os.listdir(folder)) == sorted(before)


def test_a_trained_model_without_a_checkpoint_is_not_trained_over(folder):
    for name in "checkpoint.safetensors", "report.json", "run.json":
        (folder / name).unlink()
        before = files(folder)
        treeshift("train", "resume=true", f"output={folder}").fails("no checkpoint", "init=")
        assert files(folder) == before


def test_an_edited_card_is_set_aside_with_the_model_that_it_describes(folder):
    for text, kept in ("first", "README.old.md"), ("second", "README.old1.md"):
        (folder / "README.md").write_text(text)
        treeshift("train", *SHORT, "system=swap", "overwrite=true", f"output={folder}").succeeds()
        assert (folder / kept).read_text() == text
        assert "A Treeshift parser: swap" in (folder / "README.md").read_text()


@pytest.mark.parametrize("replaces", [False, True])
def test_a_card_that_is_edited_during_a_run_does_not_describe_later_weights(folder, replaces):
    (folder / "README.old.md").write_text("earlier")
    if not replaces:
        shutil.rmtree(folder)
    work, edits = folder / REPLACEMENT if replaces else folder, []

    def edit(learner, batches):
        if (work / "README.md").exists() and not edits:
            edits.append((work / "weights.safetensors").read_bytes())
            (work / "README.md").write_text("mine")

    with after_each_update(edit):
        options = "trainer.max_epochs=4", "overwrite=true", f"output={folder}"
        treeshift("train", *SHORT, *options).succeeds()
    assert edits != [files(folder)["weights.safetensors"]]
    assert "A Treeshift parser" in (folder / "README.md").read_text()
    kept = {path.read_text() for path in folder.glob("README.old*.md")}
    assert kept == ({"earlier", "mine"} if replaces else {"mine"})


def test_a_readme_that_was_there_before_any_model_stays(tmp_path):
    (tmp_path / "README.md").write_text("notes")
    options = "trainer.max_epochs=4", "overwrite=true", f"output={tmp_path}"
    assert treeshift("train", *SHORT, *options).succeeds().err.count("(best)") > 1
    assert [path.read_text() for path in tmp_path.glob("README*")] == ["notes"]


def test_a_resumed_run_keeps_its_settings_and_never_shows_the_score_of_older_weights(tmp_path):
    write(sample()[:12], data := tmp_path / "train.conllu")
    run, options = tmp_path / "run", [*SHORT, f"data.train={data}", "trainer.patience=7"]
    treeshift("train", "experiment=ud_fast", *options, f"output={run}").succeeds()
    (run / "README.md").write_text("My card")
    before, config = files(run), read_record(run)["config"]
    treeshift("train", "resume=true", f"output={run}").succeeds()
    assert read_record(run)["config"] == config | {"resume": True}
    for name in "weights.safetensors", "report.json", "README.md":
        assert files(run)[name] == before[name]
    treeshift("train", "resume=true", f"output={run}", f"report={data}").fails("would replace")
    treeshift("train", "overwrite=true", f"output={run}").fails("generated sample")
    far = shutil.copytree(run, tmp_path.with_suffix(".far"))
    treeshift("train", "resume=true", f"output={far}").fails("Repeat data.train=")
    stopped("resume=true", f"output={run}", "trainer.max_epochs=3", after=1)
    assert read_record(run)["config"]["trainer"] == config["trainer"] | {"max_epochs": 3}
    assert files(run).keys() & {"report.json", "README.old.md"} == {"README.old.md"}


def test_a_folder_takes_one_run_at_a_time(tmp_path, monkeypatch):
    with claimed_folder(str(tmp_path), resume=False, overwrite=False):
        treeshift("train", *SHORT, "overwrite=true", f"output={tmp_path}").fails("another run")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.strftime", lambda _: "runs/now")
    with claimed_folder(None, False, False) as one, claimed_folder(None, False, False) as other:
        assert one.path != other.path


def test_resuming_passes_over_a_damaged_log_and_follows_new_dev_data(tmp_path):
    write(sample()[:8], tmp_path / "train.conllu")
    write(sample()[100:105], tmp_path / "other.conllu")
    run, other = tmp_path / "run", tmp_path / "other.conllu"
    options = *SHORT, f"data.train={tmp_path}/train.conllu", "resume=true", f"output={run}"
    old = report(
        "train",
        *options,
        f"data.dev={tmp_path}/train.conllu",
        "data.allow_overlap=true",
        "trainer.max_epochs=4",
    )
    lines, checksum = metrics(run), read_record(run)["data_sha256"]["dev"]
    with (run / "metrics.jsonl").open("ab") as log:
        log.write(b"\0" * 50 + b'\n\xff{"step": 3, "tr')
    result = treeshift("train", *options, f"data.dev={other}", "trainer.max_epochs=4").succeeds()
    new = report("evaluate", f"model={run}", f"gold={other}", "compile=false")
    assert read_record(run, "report.json")["las"] == new["las"] != old["las"]
    assert f"the best model has LAS {new['las']:.2f}" in result.err
    assert read_record(run)["data_sha256"]["dev"] != checksum
    assert metrics(run) == lines


@pytest.mark.parametrize("frozen", ["freeze_layers=1", "lora_rank=2"])
def test_a_checkpoint_needs_no_frozen_weights_and_no_published_encoder(tmp_path, frozen):
    encoder = tiny_encoders.save_encoder("bert", tmp_path / "encoder")
    options = [*SMALL_TRAINER, "encoder=pretrained", f"encoder.name={encoder}", f"encoder.{frozen}"]
    options += [
        "encoder.hidden=8",
        "data.limit=3",
        "trainer.batch_tokens=1",
        "trainer.max_epochs=1",
    ]
    options += ["trainer.averaging=uniform", "resume=true"]
    treeshift("train", *options, f"output={tmp_path}/whole").succeeds()
    stopped(*options, f"output={tmp_path}/parts", after=1)
    with safe_open(tmp_path / "parts/checkpoint.safetensors", "pt") as file:
        assert not any("word_embeddings" in name for name in file.keys())  # noqa: SIM118
    shutil.rmtree(encoder)
    treeshift("train", *options, f"output={tmp_path}/parts").succeeds()
    assert weights(tmp_path / "parts") == weights(tmp_path / "whole")


@contextmanager
def copies_at_each_write(folder, place):
    """Copies of the folder as a kill would leave it, just before and after each change to it."""
    copies = {}

    def take():
        paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
        # States that differ only in their temporary files are the same to a resumed run.
        state = tuple((str(p), p.read_bytes()) for p in paths if ".tmp" not in str(p))
        if state not in copies:
            copies[state] = shutil.copytree(folder, place / str(len(copies)))

    def watched(function):
        def call(*arguments, **options):
            take()
            result = function(*arguments, **options)
            take()
            return result

        return call

    with ExitStack() as stack:
        for owner, name in (os, "replace"), (os, "unlink"), (os, "rmdir"), (FileTracker, "log"):
            stack.enter_context(mock.patch.object(owner, name, watched(getattr(owner, name))))
        yield copies.values()


def test_a_kill_at_any_write_leaves_a_model_and_a_run_that_resumes(tmp_path, monkeypatch):
    """The run has two stages. It goes on from the model in its folder, and replaces that model."""
    budget = "data.limit=3", "trainer.batch_tokens=900"
    stages = "stages.a.oracle=static", "stages.b.objective=max_violation", "stages.b.search.beam=2"
    options = [*SHORT, *budget, *stages]

    def run(folder, how, seed):
        monkeypatch.chdir(folder.parent)
        folder = folder.rename(folder.with_name("run"))
        overrides = [*options, "output=run", how, *(["init=run"] if seed == 2 else [])]
        run_training(configure([*overrides, f"seed={seed}"]), overrides)
        return folder

    def trained(folder):
        return save(load_file(folder / "checkpoint.safetensors"))

    (whole := tmp_path / "run").mkdir()
    for how, seed in ("resume=true", 1), ("overwrite=true", 2):
        old = files(whole)
        with copies_at_each_write(whole, tmp_path / f"killed{seed}") as copies:
            run(whole, how, seed)
        assert len(copies) > 12
        replaced = {name for name, content in files(whole).items() if content != old.get(name)}
        had_model = bool(old)
        for killed in copies:
            found = files(killed)
            of_old_run = {found[name] == old.get(name) for name in replaced & found.keys()}
            assert len(of_old_run) <= 1 or not old, "it has files of two runs"
            had_model |= any((killed / each / "config.json").exists() for each in ("", INCOMING))
            assert not had_model or load_model(killed)
            has_begun = (killed / REPLACEMENT / "run.json").exists() or (killed / INCOMING).exists()
            is_untouched = of_old_run == {True} and not has_begun
            resumed = run(killed, how if is_untouched else "resume=true", seed)
            assert (weights(resumed), trained(resumed)) == (weights(whole), trained(whole))
            assert curve(resumed, "train/loss") == curve(whole, "train/loss")
            assert sorted(os.listdir(resumed)) == sorted(os.listdir(whole))
            shutil.rmtree(resumed)
