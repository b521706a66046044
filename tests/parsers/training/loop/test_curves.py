"""What a run shows while it trains, and that showing it changes nothing."""

import re
import time
from unittest import mock

import pytest
from safetensors.torch import load_file

from parsers.runtime import progress
from parsers.runtime.records import read_record
from parsers.training.loop import selection
from parsers.training.loop.curves import Curves
from parsers.training.loop.selection import dev_sample
from tests.parsers.training.watching import SHORT, after_each_update, curve
from tests.support import metrics, report, sample, treeshift, weights
from treebanks.sample import sample_path

ONE_LONG_EPOCH = *SHORT, "data.limit=null", "data.train_limit=50", "trainer.batch_tokens=1"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Its folder, its log, and the rate that the optimizer had at each update."""
    folder, rates = tmp_path_factory.mktemp("curves"), []
    options = "trainer.warmup=0.2", "trainer.head_weight=1", "trainer.scorer_learning_rate=0.01"
    with (
        after_each_update(lambda learner, _: rates.append(learner.optimizer.param_groups[0]["lr"])),
        mock.patch.object(selection, "_SMALLEST_SAMPLE", 30),
    ):
        result = treeshift("train", *ONE_LONG_EPOCH, *options, f"output={folder}").succeeds()
    return folder, result.err, rates


def test_the_rate_warms_up_and_then_decays(run):
    folder, _, rates = run
    middles = [(update + 0.5) / 50 for update in range(50)]
    assert rates == pytest.approx([0.02 * min(at / 0.2, (1 - at) / 0.8) for at in middles])
    logged = curve(folder, "train/learning_rate")
    assert logged == {step: rates[step - 1] for step in logged}
    assert curve(folder, "train/learning_rate_scorer")[10] == pytest.approx(rates[9] / 2)


def test_fifty_points_have_the_loss_its_parts_and_the_costs(run):
    points = [line for line in metrics(run[0]) if "train/loss" in line]
    assert len(points) == 50
    for point in points:
        parts = [point[f"train/loss_{name}"] for name in ("transitions", "tags", "heads")]
        assert point["train/loss"] == pytest.approx(sum(parts) + point.get("train/loss_lemmas", 0))
        for key in "gradient_norm", "words_per_second", "memory_gb":
            assert point[f"train/{key}"] > 0


def test_dev_is_scored_ten_times_on_a_sample_and_reported_whole(run):
    folder, log, _ = run
    sizes = curve(folder, "dev/sentences")
    assert list(sizes) == list(range(5, 51, 5))
    assert max(sizes.values()) < 10
    whole = report("evaluate", f"model={folder}", f"gold={sample_path('dev')}", "compile=false")
    assert read_record(folder, "report.json")["las"] == whole["las"]
    named = "arc_hybrid", "oracle static", "encoder bilstm", "scorer mlp", "objective local"
    for name in *named, "beam 1", "device cpu", "precision fp32":
        assert name in log.partition("Epoch")[0]


def test_dev_is_sampled_only_where_it_would_cost_a_tenth_of_the_run():
    dev = sample() * 10
    words = sum(map(len, dev))
    assert dev_sample(dev, [(25 * words, 10)], fine_tunes=False) is dev
    half = dev_sample(dev, [(5 * words, 4), (7.5 * words, 6)], fine_tunes=False)
    assert sum(map(len, half)) == pytest.approx(words / 2, abs=30)
    assert len(dev_sample(dev, [(25 * words, 10)], False, generative=True)) < len(dev)


def test_patience_fires_inside_an_epoch(tmp_path):
    stuck = "trainer.learning_rate=0", "trainer.patience=1"
    treeshift("train", *ONE_LONG_EPOCH, *stuck, f"output={tmp_path}").succeeds()
    assert list(curve(tmp_path, "dev/las")) == [5, 10]


def test_logging_and_scoring_leave_the_weights_alone(tmp_path, monkeypatch):
    """Rollouts are made ahead, so that the scores fall between a rollout and its update."""
    options = *SHORT, "oracle=dynamic", "trainer.batch_tokens=1", "encoder.dropout=0.3"
    monkeypatch.setattr("parsers.training.loop.budget._FEWEST_UPDATES", 1)
    treeshift("train", *options, "trainer.min_evaluations=4", f"output={tmp_path}/a").succeeds()
    monkeypatch.setattr(Curves, "is_due", lambda _: False)
    treeshift("train", *options, "trainer.min_evaluations=0", f"output={tmp_path}/b").succeeds()
    assert [len(curve(tmp_path / name, "dev/las")) for name in "ab"] == [4, 1]
    often, seldom = (load_file(tmp_path / name / "checkpoint.safetensors") for name in "ab")
    assert all(often[key].equal(seldom[key]) for key in often)


def test_accelerates_accumulation_in_the_environment_changes_nothing(tmp_path, monkeypatch):
    treeshift("train", *SHORT, f"output={tmp_path}/a").succeeds()
    monkeypatch.setenv("ACCELERATE_GRADIENT_ACCUMULATION_STEPS", "4")
    assert "Ignoring ACCELERATE_GRAD" in treeshift("train", *SHORT, f"output={tmp_path}/b").err
    assert weights(tmp_path / "a") == weights(tmp_path / "b")


def test_without_a_terminal_a_long_step_is_not_silent(monkeypatch, caplog):
    def wait_for(pattern):
        deadline = time.monotonic() + 20
        while not re.search(pattern, caplog.text):
            assert time.monotonic() < deadline
            time.sleep(0.01)

    caplog.set_level("INFO")
    monkeypatch.setattr(progress, "HEARTBEAT_SECONDS", 0.01)
    with progress.heartbeat("Preparing"):
        wait_for(r"\d\d:\d\d:\d\d  Preparing: 0:00:\d\d so far")
        with progress.progress_bar("Training") as show:
            show(0.1)
            show(0.5)
            wait_for(r"Training: 50% done in 0:00:\d\d, 0:00:\d\d left")
