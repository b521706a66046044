import json
import shutil

import pytest
from huggingface_hub import ModelCard

from parsers.model.card import write_card
from tests.support import QUICK, report, sample
from treebanks import write
from treebanks.metrics.macro import treebank_keys


def test_training_writes_a_card_with_no_local_path(tmp_path):
    write(sample()[:20], data := tmp_path / "secret/small.conllu")
    (vectors := tmp_path / "secret/words.vec").write_text("she 0.1 0.2\nreads 0.3 0.4\n")
    options = (
        f"data.train={data}",
        f"data.dev={data}",
        "data.allow_overlap=true",
        f"encoder.vectors={vectors}",
    )
    scores = report("train", *QUICK, *options, "system=swap", f"output={tmp_path}/secret/run")
    card = ModelCard.load(tmp_path / "secret/run/README.md")
    assert card.data.library_name == "treeshift"
    for row in (
        f"| las | `{scores['las']:.4g}` |",
        "| data.train | `small.conllu` |",
        "| encoder.vectors | `words.vec` |",
        "| system.type | `swap` |",
        "| trainer.learning_rate | `0.02` |",
        "Parser.load(",
    ):
        assert row in card.text
    assert "secret" not in card.content
    assert tmp_path.name not in card.content


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("FacebookAI/roberta-base", "FacebookAI/roberta-base"),
        ("secret/bert", "bert"),
        ("~/secret/bert/", "bert"),
        ("C:\\secret\\bert", "bert"),
    ],
)
def test_an_encoder_keeps_its_hub_name_but_not_its_path(model, tmp_path, monkeypatch, name, shown):
    folder = shutil.copytree(model, tmp_path / "secret/bert")
    monkeypatch.chdir(tmp_path)
    config = json.loads((folder / "config.json").read_text())
    config["encoder"]["name"] = name
    (folder / "config.json").write_text(json.dumps(config))
    write_card(folder, {})
    assert f"| encoder.name | `{shown}` |" in (folder / "README.md").read_text()


def test_only_our_own_unedited_card_is_rewritten(model, tmp_path):
    card = shutil.copytree(model, tmp_path / "run") / "README.md"
    write_card(card.parent, {"las": 12.5})
    assert "`12.5`" in card.read_text()
    for theirs in card.read_bytes().replace(b"## Data", b"## My data"), b"Caf\xe9 notes", b"":
        card.write_bytes(theirs)
        write_card(card.parent, {"las": 99.0})
        assert card.read_bytes() == theirs


def test_scores_from_raw_text_stand_beside_those_from_tokens_for_each_treebank(model, tmp_path):
    card = shutil.copytree(model, tmp_path / "run") / "README.md"
    each = {"aa": {"las": 40.0, "raw/las": 30.0}, "bb": {"las": 90.0, "raw/las": 80.0}}
    write_card(card.parent, {"las": 85.0, "raw/las": 75.0} | treebank_keys(each))
    lines = card.read_text().splitlines()
    start = lines.index("| treebank | las | raw/las |") + 2
    assert lines[start : start + 3] == [
        "| aa | `40` | `30` |",
        "| bb | `90` | `80` |",
        "| macro | `65` | `55` |",
    ]
    assert "| las | `85` | `75` |" in lines
