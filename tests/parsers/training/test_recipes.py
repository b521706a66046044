"""Each recipe, from a release in its own layout to test scores, with a tiny random encoder."""

import json
from dataclasses import replace

import pytest
from safetensors.torch import load_file

from parsers import Parser
from parsers.training.config import configure
from parsers.training.loop import learner
from tests.support import report, sample
from tests.tiny_encoders import save_encoder
from treebanks import write

SMALL = "encoder.hidden=8 scorer.hidden=8 scorer.label_hidden=8 segmenter.updates=0".split()
BRIEF = "trainer.max_epochs=1 trainer.batch_tokens=20 trainer.precision=fp32".split()
BRIEF += ["trainer.calibration_words=0"]


def wsj(root):
    for section, size in (0, 1), (2, 6), (21, 6), (22, 2), (23, 3), (24, 1):
        trees = sample("mrg")[10 * section :][:size]
        write(trees, root / f"parsed/mrg/wsj/{section:02}/wsj_{section:02}01.mrg")


def tiger(root):
    numbers = *range(1, 13), 40_475, 45_474, 45_475, 45_476, 50_474
    trees = zip(sample("export"), numbers, strict=False)
    path = root / "tiger_release_aug07.corrected.16012013.xml"
    write([replace(tree, comments=[f" sent_id = {number}"]) for tree, number in trees], path)
    text = path.read_text("utf-8").replace("UTF-8", "ISO-8859-1").replace('word="', 'word="ü')
    path.write_text(text, "latin-1")


def ud(root):
    for split, start, stop in ("train", 0, 12), ("dev", 12, 14), ("test", 14, 17):
        write(sample()[start:stop], root / f"UD_English-EWT/en_ewt-ud-{split}.conllu")


@pytest.mark.parametrize(
    ("name", "release", "kind", "keys"),
    [
        ("wsj_large", wsj, "xlnet", {"f1", "function_f1", "nonlocal_f1"}),
        ("tiger_large", tiger, "bert", {"f1", "disc_f1"}),
        ("ud_large", ud, "xlm-roberta", {"upos", "las", "mlas"}),
    ],
)
def test_one_command_gives_test_scores(tmp_path, monkeypatch, name, release, kind, keys):
    release(tmp_path / "release")
    built, build = [], learner.build_optimizer
    monkeypatch.setattr(learner, "build_optimizer", lambda *a: built.append(build(*a)) or built[0])
    places = f"data.root={tmp_path}/release", f"encoder.name={save_encoder(kind, tmp_path / 'e')}"
    places += ("data.max_unknown=1",)  # The tiny encoder knows no word with an umlaut.
    scores = report("train", f"experiment={name}", *places, *SMALL, *BRIEF, f"output={tmp_path}/m")
    assert (scores["split"], scores["sentences"]) == ("test", 3)
    assert keys <= scores.keys()
    assert "gold_tags" not in scores
    config = json.loads((tmp_path / "m/run.json").read_text())["config"]
    assert config["encoder"]["checkpointing"]
    assert config["trainer"]["accumulate"] == 2
    top = config["encoder"]["learning_rate"]
    rates = {group["peak"] for group in built[0].param_groups}
    assert sorted(rates) == pytest.approx([0.81 * top, 0.9 * top, top, 2e-3])


@pytest.mark.parametrize(
    ("name", "key"), [("ud_base", "mlas"), ("ptb_base", "nonlocal_f1"), ("tiger_base", "disc_f1")]
)
def test_a_base_preset_takes_an_encoder_of_another_depth(tmp_path, name, key):
    assert configure([f"experiment={name}"]).encoder["name"].endswith("roberta-base")
    source = save_encoder("xlm-roberta", tmp_path / "e", num_hidden_layers=6)
    options = f"experiment={name}", f"encoder.name={source}", *SMALL, *BRIEF, "data.limit=4"
    assert key in report("train", *options, f"output={tmp_path}/m")
    published = load_file(source / "model.safetensors")
    ours = Parser.load(tmp_path / "m")._model.encoder.transformer.state_dict()
    changed = [key for key, value in ours.items() if not value.equal(published[key])]
    assert {key.split(".")[2] for key in changed} == {"2", "3", "4"}


def test_the_small_recipe_for_phrases_keeps_traces(tmp_path):
    options = "experiment=ptb_pretrained", f"encoder.name={save_encoder('bert', tmp_path / 'e')}"
    scores = report("train", *options, *SMALL, *BRIEF, "data.limit=12", f"output={tmp_path}/m")
    assert "nonlocal_f1" in scores
    assert "annotate_traces" in (tmp_path / "m/config.json").read_text()


@pytest.mark.parametrize("name", ["wsj_large", "tiger_large", "ud_large", "ptb_pretrained"])
def test_a_recipe_takes_another_system_and_other_files(name):
    config = configure([f"experiment={name}", "system=arc_eager", "data=files"])
    assert (config.system, config.data.type) == ({"type": "arc_eager"}, "files")


@pytest.mark.parametrize(
    ("name", "system"),
    [("wsj_large", "in_order"), ("tiger_large", "hat_constituency"), ("ud_large", "swap")],
)
@pytest.mark.parametrize("data", [[], ["data=files"]])
def test_a_recipe_keeps_its_system_on_other_files(name, system, data):
    assert configure([f"experiment={name}", *data]).system["type"] == system
