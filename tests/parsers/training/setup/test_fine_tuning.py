"""`init=` does no harm, and its record describes the model that was trained."""

import json
import shutil
from dataclasses import replace

import pytest
from safetensors.torch import load_file

from parsers import Parser, train
from parsers.model.saving import weights_sha256
from parsers.model.storage import load_model
from parsers.runtime.records import read_record
from parsers.training.config import configure
from parsers.training.setup.fine_tuning import make_gentle
from parsers.training.setup.settling import complete
from tests import inflected
from tests.parsers.training.watching import curve, stopped
from tests.support import CHECKOUT, metrics, sample, treeshift, weights

FEW = "data.limit=4", "segmenter.updates=0", "trainer.precision=fp32"
RUINOUS = "trainer.learning_rate=1", "trainer.max_epochs=1"


def test_the_start_stays_the_best_until_something_beats_it(model, tmp_path):
    log = treeshift("train", *FEW, *RUINOUS, f"init={model}", f"output={tmp_path}").succeeds().err
    start, ruined = curve(tmp_path, "dev/las").values()
    dev = sample(split="dev")[:4]
    assert start == Parser.load(model, compile=False).evaluate(dev)["las"] > ruined
    assert Parser.load(tmp_path, compile=False).evaluate(dev)["las"] == start
    assert read_record(tmp_path, "report.json")["las"] == start
    assert load_model(tmp_path).calibration == load_model(model).calibration is not None
    for notice in "Nothing was gained", "too small to choose", "data.limit cuts the dev set":
        assert notice in log
    assert "(best)" not in log
    assert read_record(tmp_path)["init_sha256"] == weights_sha256(load_model(model))


def test_a_guide_that_is_fitted_anew_must_beat_the_old_one():
    gold, options = sample()[:30], ["experiment=malt", "scorer.learner=memory"]
    options += ["trainer.calibration_words=0"]
    old = train(gold, gold[:5], overrides=[*options, "data.allow_overlap=true"])
    new = train(
        sample()[40:41], gold[:5], overrides=[*options, "data.allow_overlap=true"], init=old
    )
    assert new.evaluate(gold)["las"] == old.evaluate(gold)["las"]


def test_a_segmenter_that_gets_worse_is_not_kept(caplog):
    caplog.set_level("INFO")
    old, options = inflected.trained(), ["segmenter.learning_rate=1", "trainer.max_epochs=1"]
    new = train(inflected.trees(5), inflected.trees(5, 1), overrides=options, init=old)
    before, after = (each._model.segmenter.state_dict() for each in (old, new))
    assert all(before[name].equal(after[name]) for name in before)
    assert "The segmenter gained nothing" in caplog.text


def test_the_settings_are_gentle_unless_they_are_typed_or_the_trees_are_foreign(
    model, tmp_path, caplog
):
    def settings(trees, *typed):
        options = [*FEW, "trainer.calibration_words=0", "overwrite=true", *typed]
        train(
            trees,
            trees,
            overrides=[*options, "data.allow_overlap=true"],
            init=model,
            output=tmp_path,
        )
        trainer = read_record(tmp_path)["config"]["trainer"]
        return trainer["learning_rate"], trainer["max_epochs"]

    caplog.set_level("INFO")
    assert settings(sample()) == (1.8e-4, 3)
    assert settings(sample(), "trainer.learning_rate=0.01") == (0.01, 3)
    assert settings(sample(), "fine_tuning=full", "trainer.max_updates=1") == (6e-3, 30)
    half = "data.limit=150", "trainer.max_updates=1"
    assert settings(sample(), *half) == (pytest.approx(3e-3, rel=0.1), 30)
    foreign = [replace(tree, deprels=[x.upper() for x in tree.deprels]) for tree in sample()[:4]]
    assert settings(foreign, "trainer.max_updates=12") == (6e-3, 30)
    gain = read_record(tmp_path, "report.json")["las"] - curve(tmp_path, "dev/las")[0]
    assert f"Gained {gain:.2f} over the starting model" in caplog.text


def test_the_record_describes_the_model_and_the_same_command_resumes(tmp_path):
    start = shutil.copytree(
        CHECKOUT / "tests/releases/format_2/models/stack_lstm", tmp_path / "old"
    )
    old = read_record(start, "config.json") | {"beam": 4}
    (start / "config.json").write_text(json.dumps(old))
    typed = "scorer=stack_lstm", "encoder.dropout=0.45"
    options = *FEW, *typed, f"init={start}", "fine_tuning=gentle", "trainer.calibration_words=0"
    treeshift("train", *options, f"output={tmp_path}/whole").succeeds()
    config, new = read_record(tmp_path / "whole")["config"], load_model(tmp_path / "whole").config
    assert config["system"] == new.system == old["system"]
    assert config["scorer"] == new.scorer == old["scorer"]
    changed = {"dropout": 0.45, "max_features": None}  # The old format had no such limit.
    assert config["encoder"] == new.encoder == old["encoder"] | changed
    assert config["search"]["beam"] == new.beam == 4
    stopped(*options, f"output={tmp_path}/parts", after=1)
    shutil.rmtree(start)
    treeshift("train", *options, "resume=true", f"output={tmp_path}/parts").succeeds()
    assert weights(tmp_path / "parts") == weights(tmp_path / "whole")
    assert curve(tmp_path / "parts", "train/loss") == curve(tmp_path / "whole", "train/loss")


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("system=swap", "cannot be changed to have system=swap"),
        ("encoder.hidden=3", "encoder.hidden=3"),
        ("encoder.freeze=true", "encoder.freeze"),
        ("gold_tags=[upos]", "gold_tags"),
        ("experiment=ud_base", "experiment=ud_base has system=swap, encoder=pretrained"),
        ("enhancer.updates=2", "needs enhanced=true"),
        ("oracle.explore=1", "needs oracle=dynamic"),
        ("tracker.project=mine", "needs tracker=wandb"),
        ("distillation.variants=2", "needs teacher="),
    ],
)
def test_a_key_that_would_have_no_effect_is_refused(model, tmp_path, typed, message):
    treeshift("train", typed, f"init={model}", f"output={tmp_path}/run").fails(message)
    assert not list(tmp_path.iterdir())


def test_with_no_updates_a_model_only_gains_a_segmenter(model, tmp_path):
    options = "trainer.max_updates=0", "data.train_limit=4", "segmenter.updates=2"
    treeshift("train", *options, f"output={tmp_path}").fails("init=")
    treeshift("train", *options, f"init={model}", f"output={tmp_path}").succeeds()
    before, after = (load_file(each / "weights.safetensors") for each in (model, tmp_path))
    assert all(before[name].equal(after[name]) for name in before)
    assert load_model(tmp_path).segmenter
    assert read_record(tmp_path)["sources"]["gold"]["sentences"] == 4
    assert metrics(tmp_path)[-1]["dev/sentences"] == len(sample(split="dev"))


@pytest.mark.parametrize("updates", [0, 1])
def test_a_parser_that_has_been_compiled_is_a_start_and_is_not_changed(updates):
    old = Parser.load(CHECKOUT / "tests/releases/format_2/models/characters")
    before = old.parse_text("She reads. Omar waited.")
    options = [
        f"trainer.max_updates={updates}",
        "segmenter.updates=1",
        "trainer.calibration_words=0",
    ]
    train(sample()[:3], sample()[:1], overrides=[*options, "data.allow_overlap=true"], init=old)
    assert old.parse_text("She reads. Omar waited.") == before


def test_a_presets_stages_become_gentle_too(model):
    config = configure(["stages.a.trainer.learning_rate=1.0", "stages.a.trainer.max_epochs=40"])
    complete(config, given=())
    make_gentle(config, (), load_model(model), words=1)
    (stage,) = config.list_stages()
    assert (stage.trainer.learning_rate, stage.trainer.max_epochs) == (0.03, 3)
