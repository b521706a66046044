import shutil

import pytest

from parsers.commands.evaluate import Config
from parsers.inference.overwrite_checks import refuse_clashes
from tests.support import treeshift
from treebanks import TreeshiftError, paths
from treebanks.sample import sample_path


@pytest.fixture
def listings(monkeypatch):
    """Each folder that is searched for files."""
    seen, search = [], paths._matching
    monkeypatch.setattr(paths, "_matching", lambda *given: seen.append(given[0]) or search(*given))
    return seen


def test_parse_lists_its_input_once(model, tmp_path, listings):
    shutil.copy(sample_path("dev"), path := tmp_path / "a.conllu")
    keep = "keep=[heads,deprels,upos,xpos,feats,lemmas]"
    treeshift("parse", f"model={model}", f"input={tmp_path}", f"output={path}", keep).succeeds()
    assert listings.count(str(tmp_path)) == 1


def test_nothing_is_listed_if_nothing_can_be_replaced(tmp_path, listings):
    refuse_clashes(Config(gold=tmp_path, report=f"{tmp_path}/new.json"))
    assert not listings


def test_a_report_may_not_replace_any_file_of_a_list(tmp_path):
    files = [shutil.copy(sample_path("dev"), f"{tmp_path}/{name}") for name in ("a", "b, [c]")]
    with pytest.raises(TreeshiftError, match="the report would replace"):
        refuse_clashes(Config(gold=files, report=files[1]))
