"""A signal in the middle of training, with submitit's own handlers and with a host program's."""

import json
import signal
from types import SimpleNamespace
from unittest import mock

import pytest
from safetensors import safe_open
from submitit.core.job_environment import SignalHandler

from parsers.training.loop.learner import Learner
from tests.support import QUICK, treeshift, weights

OPTIONS = *QUICK, "trainer.batch_tokens=50", "resume=true"
NUMBERS = signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2


@pytest.fixture(autouse=True)
def _handlers_are_put_back():
    before = {number: signal.getsignal(number) for number in NUMBERS}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def train_with_signals(folder, signals):
    """`signals` says which to raise in which update, counted from 1."""
    update, made = Learner.update, []

    def interrupted(*arguments):
        made.append(update(*arguments))
        if len(made) in signals:
            signal.raise_signal(signals[len(made)])
        return made[-1]

    with mock.patch.object(Learner, "update", interrupted):
        return treeshift("train", *OPTIONS, f"output={folder}")


def checkpointed(folder):
    with safe_open(folder / "checkpoint.safetensors", "pt") as file:
        return json.loads(file.metadata()["position"])["updates"]


@pytest.mark.parametrize("warning", ["USR2", "USR1"])
def test_a_preempted_job_checkpoints_and_then_is_requeued(tmp_path, monkeypatch, warning):
    monkeypatch.setenv("SUBMITIT_FOLDER", str(tmp_path))
    if warning != "USR2":
        monkeypatch.setenv("SUBMITIT_PREEMPT_SIGNAL", warning)
    folder, requeued_at = tmp_path / "run", []
    slurm = SimpleNamespace(
        global_rank=0, _requeue=lambda countdown: requeued_at.append(checkpointed(folder))
    )
    job = SimpleNamespace(function=None, _timeout_min=240, _timeout_countdown=3)
    submitit, number = SignalHandler(slurm, None, job), getattr(signal, f"SIG{warning}")
    signal.signal(signal.SIGTERM, submitit.bypass)
    signal.signal(number, submitit.checkpoint_and_try_requeue)
    with pytest.raises(SystemExit):
        train_with_signals(folder, {1: signal.SIGTERM, 3: number})
    assert requeued_at == [3]
    assert signal.getsignal(number) == submitit.checkpoint_and_try_requeue
    assert "Resuming after 3 updates" in train_with_signals(folder, {}).succeeds().err
    train_with_signals(tmp_path / "whole", {}).succeeds()
    assert weights(folder) == weights(tmp_path / "whole")


def test_a_hosts_handler_runs_after_the_checkpoint_and_stays_in_place(tmp_path):
    seen = []

    def handler(number, frame):
        seen.append(checkpointed(tmp_path))

    signal.signal(signal.SIGTERM, handler)
    with pytest.raises(SystemExit, match="143"):
        train_with_signals(tmp_path, {2: signal.SIGTERM})
    assert seen == [2]
    assert signal.getsignal(signal.SIGTERM) is handler


def test_ctrl_c_in_the_last_update_is_not_lost(tmp_path):
    train_with_signals(tmp_path / "whole", {}).succeeds()
    last = checkpointed(tmp_path / "whole")
    assert train_with_signals(tmp_path / "run", {last: signal.SIGINT}).status == 130
    assert checkpointed(tmp_path / "run") == last
