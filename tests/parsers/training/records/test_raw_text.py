from unittest import mock

import pytest

from parsers.runtime.records import read_record
from parsers.training.records.raw_text import raw_text_scores
from tests.support import QUICK, metrics, report, sample, treeshift
from treebanks import TreeshiftError, write


def test_a_run_reports_what_evaluate_gives_from_raw_text(tmp_path):
    write(sample()[:20], train := tmp_path / "train.conllu")
    write(sample(split="dev")[:8], test := tmp_path / "test.conllu")
    data = f"data.train={train}", f"data.test={test}", f"output={tmp_path}/run"
    treeshift("train", *QUICK, "segmenter.updates=3", *data).succeeds()
    scores = read_record(tmp_path / "run", "report.json")
    options = f"model={tmp_path}/run", f"gold={test}", "raw=true", "compile=false"
    expected = report("evaluate", *options)
    for key in "las", "mlas", "blex", "upos", "words_f1", "sentences_f1":
        assert scores[f"raw/{key}"] == pytest.approx(expected[key])
    assert scores["raw/sentences_f1"] < 100
    assert "raw/lemmas" not in scores  # The sample has none.
    assert metrics(tmp_path / "run")[-1]["test/raw/las"] == scores["raw/las"]
    assert "| from tokens | from raw text |" in (tmp_path / "run/README.md").read_text()


def test_text_that_cannot_be_parsed_does_not_cost_the_trained_model(caplog):
    stream_text = mock.Mock(side_effect=TreeshiftError("the sentence is too long"))
    parser = mock.Mock(gold_tags=[], stream_text=stream_text)
    assert raw_text_scores({"": sample()[:3]}, lambda name: parser) == {}
    assert "the sentence is too long" in caplog.text
