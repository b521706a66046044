import json
import os
import re
import subprocess
import sys
from pathlib import Path

from parsers import Parser
from tests.support import CHECKOUT, sample
from treebanks import write


def test_the_tutorial_runs_as_written(tmp_path):
    page = (CHECKOUT / "docs/extending.md").read_text()
    (tmp_path / "my_parts.py").write_text(
        "\n\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    )
    # tests/parsers/checking/test_plugins.py runs the page's checks.
    (commands,) = re.findall(r"```sh\n(treeshift train.*?)```", page, re.DOTALL)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    out = subprocess.check_output(
        ["sh", "-ec", commands], cwd=tmp_path, env=os.environ | {"PATH": path}, text=True
    )
    assert "\t0\troot\t" in out
    assert json.loads((tmp_path / "runs/mine/report.json").read_text())["las"] > 85


def test_the_readmes_python_runs_as_written(tmp_path, monkeypatch, capsys):
    (lines,) = re.findall(r"```python\n(.*?)```", (CHECKOUT / "README.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    for name, trees in (
        ("train", sample()[:40]),
        ("dev", sample()[40:50]),
        ("test", sample()[50:70]),
    ):
        write(trees, f"{name}.conllu")
    exec(lines, {})
    score, *drawn = capsys.readouterr().out.splitlines()
    assert float(score) > 80
    assert sum("root" in line for line in drawn) == 2
    assert Parser.load("runs/mine").evaluate("test.conllu")["las"] == float(score)
