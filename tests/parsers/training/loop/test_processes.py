import json
import os
import signal
import subprocess
import sys
import time

from safetensors.torch import load_file

from tests.support import TINY, sample, treeshift
from treebanks import write

# Each process writes down its final weights, and each sentence that it parses.
WATCHED = """
import atexit, os, pathlib, sys, torch
from safetensors.torch import save_file
from parsers.commands import parse as parse_command
from parsers.commands.main import main
from parsers.parser import Parser
from parsers.training.loop.trainer import Trainer

rank, parse, fit = os.environ["RANK"], Parser.parse, Trainer.fit

@atexit.register
def list_threads():
    print(*(each.read_text() for each in pathlib.Path("/proc/self/task").glob("*/comm")))

def watched_parse(self, sentences):
    print(*(each.id for each in sentences), file=open(f"parsed{rank}", "a"))
    return parse(self, sentences)

def watched_fit(self, *arguments):
    fit(self, *arguments)
    group = torch.distributed.group.WORLD._get_backend(torch.device("cpu"))
    assert group.options._timeout.days >= 1, "a rank would not wait for a long calibration"
    save_file(self.learner.model.state_dict(), f"weights{rank}")

Parser.parse, Trainer.fit = watched_parse, watched_fit
parse_command.SENTENCES_IN_A_SHARD = 2
assert main(["train", *sys.argv[1:]]) == 0
assert main(["parse", "model=run", "input=texts", "output=all.conllu"]) == 0
"""


def test_a_killed_run_resumes_to_the_same_weights(tmp_path):
    options = [*TINY, "oracle=dynamic", "oracle.lookahead=2", "trainer.averaging=exponential"]
    options += [
        "data.limit=60",
        "trainer.max_epochs=6",
        "trainer.checkpoint_minutes=0",
        "resume=true",
    ]
    treeshift("train", *options, f"output={tmp_path}/whole").succeeds()
    checkpoint = tmp_path / "broken/checkpoint.safetensors"

    def stamp():
        return checkpoint.exists() and checkpoint.stat().st_mtime_ns

    for number, delay in (signal.SIGKILL, 0.13), (signal.SIGTERM, 0.02), (signal.SIGKILL, 0.21):
        before = stamp()
        run = subprocess.Popen(
            [sys.executable, "-m", "parsers", "train", *options, f"output={checkpoint.parent}"]
        )
        while stamp() == before and run.poll() is None:
            time.sleep(0.005)
        time.sleep(delay)
        run.send_signal(number)
        assert run.wait() == (-number if number == signal.SIGKILL else 128 + number)
    assert (
        "Resuming after"
        in treeshift("train", *options, f"output={checkpoint.parent}").succeeds().err
    )
    for name in "checkpoint.safetensors", "weights.safetensors":
        whole, broken = (load_file(tmp_path / run / name) for run in ("whole", "broken"))
        assert whole.keys() == broken.keys()
        assert all(whole[key].equal(broken[key]) for key in whole)
    logs = [
        (tmp_path / run / "metrics.jsonl").read_text().splitlines() for run in ("whole", "broken")
    ]
    assert [json.loads(line)["step"] for line in logs[0]] == [
        json.loads(line)["step"] for line in logs[1]
    ]


def test_two_processes_end_with_the_same_weights(model, tmp_path):
    (tmp_path / "watched.py").write_text(WATCHED)
    for number in range(3):
        write(sample()[5 * number : 5 * number + 5], tmp_path / f"texts/{number}.conllu")
    # Seven batches of one sentence do not divide by two, and a trained model leaves some no rival.
    options = [
        *TINY,
        f"init={model}",
        "stages.first.objective=local",
        "stages.second.objective=max_violation",
        "search.beam=2",
        "trainer.batch_tokens=1",
        "segmenter.updates=2",
    ]
    options += ["trainer.learning_rate=1e-3", "data.limit=7", "trainer.max_epochs=1", "output=run"]
    launcher = [
        sys.executable,
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
        f"--master-port={29500 + os.getpid() % 1000}",
    ]
    done = subprocess.run(
        [*launcher, "watched.py", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    assert "gloo" not in done.stdout, "a thread that outlives the interpreter may abort it"
    assert done.stderr.count("Epoch") == 2
    first, second, start = map(
        load_file, (tmp_path / "weights0", tmp_path / "weights1", model / "weights.safetensors")
    )
    assert all(first[key].equal(second[key]) for key in first)
    assert any(key.startswith("segmenter.") for key in first)
    assert not first["scorer.kinds.weight"].equal(start["scorer.kinds.weight"])
    parsed = [(tmp_path / f"parsed{rank}").read_text().splitlines()[-1] for rank in (0, 1)]
    assert parsed == ["1 3 5 7", "2 4 6"]
    alone = treeshift("parse", f"model={tmp_path}/run", f"input={tmp_path}/texts").out
    assert (tmp_path / "all.conllu").read_text() == alone
