import shutil

from parsers import Parser
from parsers.runtime.composition import CONF
from parsers.runtime.records import read_record
from parsers.training.config import configure
from tests.support import QUICK, TINY, metrics, report, treeshift, weights
from treebanks.sample import sample_path


def test_a_run_records_itself_and_keeps_its_best_model(model):
    record, lines = read_record(model), metrics(model)
    assert record["config"]["encoder"]["hidden"] == 16
    assert record["versions"]["torch"]
    assert len(record["data_sha256"]["train"]) == 64
    assert lines[0]["oracle/coverage"] == 100
    best = max(line.get("dev/las", 0) for line in lines)
    assert report("evaluate", f"model={model}", f"gold={sample_path('dev')}")["las"] == best


def test_a_seed_decides_the_weights(tmp_path):
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        treeshift("train", *QUICK, f"seed={seed}", f"output={tmp_path / name}").succeeds()
    assert weights(tmp_path / "a") == weights(tmp_path / "b") != weights(tmp_path / "c")


def test_a_run_never_overwrites_another_unasked(model, tmp_path):
    folder = shutil.copytree(model, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    treeshift("train", *QUICK, f"output={folder}").fails("not empty", "overwrite=true")
    treeshift("train", *QUICK, "seed=5", "resume=true", f"output={folder}").fails("seed")
    treeshift("train", *TINY, "data.limit=20", "resume=true", f"output={folder}").fails("data")
    assert weights(folder) == weights(model)
    treeshift("train", *QUICK, "overwrite=true", f"output={folder}").succeeds()
    assert (folder / "notes.txt").read_text() == "mine"
    treeshift("train", *QUICK, "trainer.max_epochs=3", "resume=true", f"output={folder}").succeeds()
    assert [line.get("epoch") for line in metrics(folder)] == [None, 1, 2, 3]


def test_training_stops_early_or_when_time_is_up(tmp_path):
    stuck = "trainer.learning_rate=0", "trainer.max_epochs=50", "trainer.patience=2"
    treeshift("train", *QUICK, *stuck, f"output={tmp_path}/a").succeeds()
    assert metrics(tmp_path / "a")[-1]["epoch"] == 3
    treeshift("train", *TINY, "trainer.max_minutes=0.0001", f"output={tmp_path}/b").succeeds()
    assert metrics(tmp_path / "b")[-1]["step"] <= 2
    assert Parser.load(tmp_path / "b").parse([["a"]])[0].heads == [0]


def test_skipped_trees_are_counted(tmp_path):
    result = treeshift(
        "train", *QUICK, "transforms.pseudo_projective=none", f"output={tmp_path}"
    ).succeeds()
    skipped = round(20 - metrics(tmp_path)[0]["oracle/coverage"] / 5)
    assert f"Skipping {skipped} of 20 training trees" in result.err


def test_a_budget_of_updates_and_batches_that_suit_a_small_treebank(tmp_path):
    budget = "trainer.max_epochs=50", "trainer.max_updates=7", "trainer.batch_tokens=9000"
    options = *TINY, *budget, "trainer.min_batches=3", "data.limit=100", f"output={tmp_path}"
    treeshift("train", *options).succeeds()
    assert [line["step"] for line in metrics(tmp_path) if "dev/las" in line] == [4, 7]


def test_no_preset_is_budgeted_in_minutes():
    for path in CONF.glob("experiment/*.yaml"):
        assert configure([f"experiment={path.stem}"]).trainer.max_minutes is None
