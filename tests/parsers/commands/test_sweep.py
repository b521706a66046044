import pytest
from hydra import compose, initialize_config_dir

from parsers.commands.launch import config_of
from parsers.runtime.composition import CONF
from parsers.runtime.records import read_record
from tests.support import QUICK, TINY, sample, treeshift
from treebanks import write


def test_a_sweep_and_its_table(tmp_path):
    treeshift(
        "train", "--multirun", *QUICK, "system=swap,attardi", "seed=1,2", f"output={tmp_path}/runs"
    ).succeeds()
    out = (
        treeshift("collect", f"input={tmp_path}/runs", "scores=[las]", f"output={tmp_path}/t.csv")
        .succeeds()
        .out
    )
    first, second = (read_record(tmp_path / f"runs/{job}", "report.json")["las"] for job in (0, 1))
    mean, deviation = f"{(first + second) / 2:.2f}", f"{abs(first - second) / 2**0.5:.2f}"
    assert f"{mean} ± {deviation}" in out
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines[:2] == ["system,split,runs,las,las_deviation", f"swap,dev,2,{mean},{deviation}"]


@pytest.mark.parametrize(
    ("options", "runs"),
    [
        (["sweep=algorithm", *QUICK, "system=swap"], 4),
        (["sweep=network", *TINY[:3], "hydra.sweeper.n_trials=2"], 2),
        (["sweep=features", "experiment=malt", "hydra.sweeper.n_trials=2"], 2),
    ],
)
def test_the_ready_sweeps(tmp_path, options, runs):
    budget = "data.limit=5", "trainer.max_epochs=1", "trainer.calibration_words=0"
    treeshift("train", *options, *budget, f"output={tmp_path}").succeeds()
    assert len(list(tmp_path.glob("*/report.json"))) == runs


def test_the_slurm_config_names_its_launcher():
    assert config_of("train", ["cluster=slurm"]).resume
    with initialize_config_dir(str(CONF), version_base="1.3"):
        launcher = compose("train", ["cluster=slurm"], return_hydra_config=True).hydra.launcher
    assert (launcher._target_.rpartition(".")[2], launcher.gpus_per_node) == ("SlurmLauncher", 1)


@pytest.mark.parametrize("switch", ["--multirun", "hydra.mode=MULTIRUN", "experiment=mine"])
def test_a_sweep_over_treebanks_keeps_its_runs_apart(tmp_path, monkeypatch, switch):
    monkeypatch.chdir(tmp_path)
    for name, size in ("a", 3), ("é", 5):
        write(sample()[:size], f"{name}.conllu")
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text("# @package _global_\nhydra: {mode: MULTIRUN}")
    options = "data.train=a.conllu,é.conllu", "output=both", "report=r.json", "config_dir=."
    treeshift("train", switch, *QUICK, *options).succeeds()
    for number, name in enumerate("aé"):
        config = read_record(tmp_path / f"both/{number}")["config"]
        assert config["data"]["train"] == f"{name}.conllu"
        assert config["tracker"]["name"] == f"both-{number} data.train={name}.conllu"
        assert config["tracker"]["group"] == "both"
        own = read_record(tmp_path / f"both/{number}", "report.json")
        assert read_record(tmp_path, f"r.{number}.json") == own
