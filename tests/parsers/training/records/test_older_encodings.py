import json
import shutil

import pytest

from parsers.inference.reading import Reading
from parsers.training.data.splits import DataSettings, load_splits
from parsers.training.records.older_runs import reading_of
from parsers.training.records.run_record import new_record, read_run
from tests.support import CHECKOUT, treeshift
from treebanks import TreeshiftError, dumps, loads

INTERRUPTED = CHECKOUT / "tests/releases/format_3/interrupted"
TREES = loads("(S (N Grüße) (N €))")


@pytest.mark.parametrize(
    ("name", "format", "encoding"),
    [("a.export", "export", "cp1252"), ("a.mrg", "mrg", "utf-16"), ("a.dat", "xml", "iso-8859-15")],
)
def test_an_older_run_reads_each_file_as_its_release_did(name, format, encoding, tmp_path):
    (tmp_path / name).write_text(dumps(TREES, format).replace("UTF-8", encoding), encoding)
    (tmp_path / "dev.export").write_text(dumps(TREES, "export"), "utf-8")
    settings = DataSettings(train=str(tmp_path / name), dev=str(tmp_path / "dev.export"))
    splits = load_splits(reading_of(read_run(INTERRUPTED / "run"), Reading()), settings, "mrg")
    assert splits.train[0].words == splits.dev[0].words == ["Grüße", "€"]
    with pytest.raises(TreeshiftError, match="not utf-8"):
        load_splits(reading_of(new_record(None), Reading()), settings, "mrg")


def test_an_older_run_resumes_on_a_file_that_is_not_in_utf_8(tmp_path, monkeypatch):
    shutil.copytree(INTERRUPTED / "run", tmp_path / "run")
    monkeypatch.chdir(tmp_path)
    text = (CHECKOUT / "treebanks/sample/train.conllu").read_text("utf-8")
    (tmp_path / "train.conllu").write_text(text, "utf-16")
    data = "data.train=train.conllu", f"data.dev={CHECKOUT}/treebanks/sample/dev.conllu"
    command = json.loads((INTERRUPTED / "command.json").read_text())
    assert "Resuming after" in treeshift(*command, *data).succeeds().err
