"""Judges what happened on the pretend accelerator. All cases share one process."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import torch.utils.backend_registration
import torchgen
import yaml

from tests.support import CHECKOUT

pytestmark = pytest.mark.skipif(
    not hasattr(torch.utils.backend_registration, "_setup_privateuseone_for_python_backend"),
    reason="this torch takes no backend written in Python",
)
# The templates' classifiers pick out the rows that need them.
READS_IN_A_STEP = {"logistic": 3}


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pretend")
    subprocess.run([sys.executable, "-m", "tests.pretend.cases", folder], cwd=CHECKOUT, check=True)
    results = json.loads((folder / "seen.json").read_text())

    def of(case):
        assert "error" not in results[case], results[case]["error"]
        return results[case]["seen"]

    return of


@pytest.mark.parametrize("search", ["parse", "beam"])
def test_a_search_gives_the_cpus_trees_and_seldom_waits(seen, search):
    for name, run in seen(search).items():
        steps = len(run["system"])
        assert run["same"], name
        assert not any(run["system"]), name
        # The templates' first step also sizes their tables.
        assert max(run["choices"][name in READS_IN_A_STEP :]) <= READS_IN_A_STEP.get(name, 0), name
        # Two looks every fourth step, and a fixed number to encode, tag and read off the trees.
        assert 0 < run["reads"] - sum(run["choices"]) <= 2 * (steps // 4) + 14, name


def test_a_blend_gives_the_cpus_trees(seen):
    assert seen("blend") is True


def test_training_gives_the_cpus_weights_and_averaging_never_waits(seen):
    runs = seen("train")
    for name, run in runs.items():
        assert run["distance"] < 2e-4, name  # One update moves a weight by about 1e-2.
    assert runs["averaged"]["reads"] == runs["plain"]["reads"]
    assert len(runs["plain"]["reads"]) == 2
    assert not any(runs["plain"]["reads"] + runs["dynamic"]["reads"])


def test_a_resumed_run_gives_the_cpus_weights(seen):
    for name, run in seen("resume").items():
        assert "Resuming after" in run["log"], name
        assert run["updates"] > 0, name
        assert run["distance"] < 2e-4, name


def test_raw_text_gives_the_cpus_words_and_lemmas(seen):
    assert seen("raw_text")["same"]
    assert set(seen("raw_text")["lemmas"]) - {"_"}


def test_a_pretrained_encoder_is_trained_and_gives_the_cpus_trees(seen):
    assert seen("pretrained") is True


@pytest.mark.parametrize("model", ["treebanks", "enhanced", "lookahead", "rnng", "linear_svm"])
def test_a_model_of_format_4_gives_the_cpus_trees(seen, model):
    assert seen("format_4_models")[model]


@pytest.mark.parametrize(("name", "launches"), [("ud_fast", 115), ("ptb", 265), ("ud_stack", 370)])
def test_a_replayed_search_keeps_to_its_budget(seen, name, launches):
    """The systems and scorers are those of the presets. A graph holds the `launches` of a step."""
    found = seen("replayed")[name]
    run, steps = found["run"], found["steps"]
    assert found["same"]
    for step in steps:
        assert 0 < step["launches"] <= launches
        assert step["reads"] == step["blocking"] == step["sent"] == 0
    # The host launches the first step, and fills the arena. Then it reads after every eighth step.
    assert run["launches"] - sum(each["launches"] for each in steps) <= 4 * launches
    assert run["reads"] <= len(steps) // 8 + 6
    assert run["blocking"] == 0
    assert run["sent"] <= 3


@pytest.mark.parametrize(("name", "launches"), [("ud_fast", 2_600), ("ptb", 2_100)])
def test_an_update_never_waits_and_keeps_to_its_budget(seen, name, launches):
    """Most of these launches are the steps of LSTMs, which cuDNN would take in one call."""
    events = seen("rounds")[name]
    assert events["reads"] == events["blocking"] == 0
    assert 0 < events["sent"] <= 18
    assert 0 < events["muon"] <= 55
    assert events["launches"] <= launches


def test_each_operator_that_was_used_has_a_kernel_for_mps(seen):
    table = Path(torchgen.__file__).parent / "packaged/ATen/native/native_functions.yaml"
    entries = yaml.load(table.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    declared = {entry["func"].partition("(")[0]: entry for entry in entries}

    def runs_on_mps(name):
        entry = declared[name]
        backends = " ".join(entry.get("dispatch", ())).replace(",", "").split()
        if "MPS" in backends or any(each.startswith("Composite") for each in backends):
            return True
        if "structured_delegate" in entry:
            return runs_on_mps(entry["structured_delegate"])
        return not backends

    assert not runs_on_mps("_thnn_fused_lstm_cell")  # Torch does not call it on MPS.
    used = set(seen("operators")) - {"_thnn_fused_lstm_cell"}
    assert len(used) > 100
    assert [name for name in sorted(used) if not runs_on_mps(name)] == []
