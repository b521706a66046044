import json

import pytest
import wandb
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from parsers.runtime.records import read_record
from tests.support import QUICK, metrics, treeshift


def test_tensorboard(tmp_path):
    treeshift("train", *QUICK, "tracker=tensorboard", f"output={tmp_path}").succeeds()
    events = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    assert [e.value for e in events.Scalars("dev/las")] == pytest.approx(
        [m["dev/las"] for m in metrics(tmp_path)[1:]]
    )
    assert {"dev/by label/text_summary", "dev/examples/text_summary"} <= set(
        events.Tags()["tensors"]
    )


def test_an_offline_wandb_run_holds_metrics_tables_and_the_model(tmp_path, monkeypatch):
    for name in "WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR":
        monkeypatch.setenv(name, str(tmp_path / "home"))
    options = "tracker=wandb", "tracker.mode=offline", "tracker.artifact=true"
    treeshift("train", *QUICK, *options, f"output={tmp_path}/run").succeeds()
    wandb.teardown()  # Its own process writes the log, and may not be done.
    (run,) = (tmp_path / "run/wandb").glob(f"offline-run-*-{read_record(tmp_path / 'run')['id']}")
    log = next(run.glob("*.wandb")).read_bytes()
    for text in "dev/las", "train/loss", "oracle/coverage", "weights.safetensors":
        assert text.encode() in log
    table = json.loads(next(run.rglob("by_label*.table.json")).read_text())
    assert (table["columns"][0], table["data"][0][0]) == ("label", "det")
    assert "<svg" in next(run.rglob("examples*.html")).read_text()
