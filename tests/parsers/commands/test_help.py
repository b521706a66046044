import os
import re
import sys
import tomllib

from parsers.commands.help import command_help
from parsers.commands.launch import config_of
from tests.support import CHECKOUT, treeshift


def test_the_version_is_the_projects():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    assert treeshift("--version").succeeds().out == f"treeshift {project['version']}\n"


def test_help_lists_the_presets_and_then_explains_the_keys_in_groups():
    out = treeshift("help", "train").succeeds().out
    assert out == treeshift("train", "--help").out
    assert re.search(r"\n  experiment=ud_fast +\w", out).start() < out.index("\n  seed=1")
    scorer = re.search(r"\n\nscorer: ?(.*\n)((?:  .*\n)+)", out)[2]
    assert re.search(r"scorer=mlp +A multilayer .* stack_lstm, templates", scorer)
    assert re.search(r"scorer.hidden=128 +The size of the hidden layer", scorer)


def test_help_shows_the_chosen_parts_and_values_and_the_users_presets(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text("# @package _global_\n# My own.\n# More.\n")
    out = treeshift("help", "train", "scorer=stack_lstm", "seed=7", f"config_dir={tmp_path}").out
    for line in r"experiment=mine +My own\.\n", r"scorer.state=64 +The size", r"seed=7":
        assert re.search(line, out)


def test_help_marks_what_is_required_and_fits_a_terminal(monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setitem(os.environ, "COLUMNS", "70")
    text = command_help("convert", "", config_of("convert", []))
    assert max(map(len, text.splitlines())) <= 70
    assert re.search(r"input= +The treebank to read:[^=]*\(required\)", text)
