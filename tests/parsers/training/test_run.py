import re
import shutil

import pytest

from parsers import Parser
from parsers.confidence.calibrating import UNCALIBRATED, excerpt
from parsers.model.storage import load_model
from parsers.runtime.records import read_record
from tests.parsers.training.watching import after_each_update
from tests.support import QUICK, sample, treeshift


def test_confidence_is_calibrated_on_dev_for_arcs_and_for_sentences(model):
    loaded = load_model(model)
    saved = loaded.calibration
    Parser(loaded).calibrate(excerpt(sample(split="dev"), 300))
    assert saved.parts == pytest.approx(loaded.calibration.parts, abs=0.02)
    assert saved.sentence == pytest.approx(loaded.calibration.sentence, abs=0.02)
    assert saved.sentence.keys() > UNCALIBRATED.sentence.keys()


def test_a_run_shows_only_what_it_predicted_and_the_interval_of_a_small_dev_set(model):
    scores = read_record(model, "report.json")
    assert scores["las_low"] < scores["las"] < scores["las_high"]
    for name in "report.json", "metrics.jsonl", "README.md":
        text = (model / name).read_text()
        assert "las_low" in text
        assert "upos" in text
        assert not re.search(r"(sentences_f1|lemmas|blex)[\" ]", text)


def test_a_student_is_not_compared_with_a_model_that_has_replaced_its_teacher(model, tmp_path):
    shutil.copytree(model, teacher := tmp_path / "teacher")

    def replace_the_teacher(learner, batches):
        with (teacher / "config.json").open("a") as file:
            file.write("\n")

    options = *QUICK, f"teacher={teacher}", "distillation.variants=1", f"output={tmp_path}/student"
    with after_each_update(replace_the_teacher):
        assert "not compared with its teacher" in treeshift("train", *options).succeeds().err
    assert "Beside the teacher" not in (tmp_path / "student/README.md").read_text()
