import os
import signal
import subprocess
import sys
from unittest import mock

import pytest

from parsers.pipeline import Pipeline
from tests.support import treeshift
from treebanks.sample import sample_path

DEV = sample_path("dev")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize(
    "arguments",
    [
        ["--help"],
        ["convert", f"input={DEV}", "output=-"],
        ["evaluate", f"gold={DEV}", f"pred={DEV}"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_full_disk_behind_standard_output_is_one_message(arguments):
    with open("/dev/full", "w") as full:
        command = sys.executable, "-m", "parsers", *arguments
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr == "treeshift: cannot write the output (No space left on device).\n"


def test_sigterm_leaves_the_old_output_and_no_temporary_file(model, tmp_path):
    (output := tmp_path / "parsed.conllu").write_text("old")
    seen = []

    def terminate(*arguments):
        seen.extend(tmp_path.iterdir())
        assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)

    with mock.patch.object(Pipeline, "__call__", terminate), pytest.raises(SystemExit, match="143"):
        treeshift("parse", f"model={model}", f"input={DEV}", f"output={output}")
    assert len(seen) == 2
    assert (list(tmp_path.iterdir()), output.read_text()) == ([output], "old")
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
