"""With no experiment=, a treebank gets the fast preset for its kind of tree."""

from dataclasses import asdict

import pytest

from parsers import train
from parsers.runtime.overrides import by_key
from parsers.runtime.records import read_record
from parsers.training.config import configure
from parsers.training.setup.default_preset import apply_preset, choose_preset
from tests.parsers.training.watching import SHORT
from tests.support import HEARING, brackets, sample, treeshift
from treebanks.sample import sample_path

pytestmark = pytest.mark.default_preset
FILES = f"data.train={sample_path('train')}"


@pytest.mark.parametrize(
    ("options", "preset"),
    [
        ([FILES], "ud_fast"),
        ([f"data.train={sample_path('train', 'mrg')}"], "ptb"),
        ([f"data.train={sample_path('train', 'export')}"], "tiger"),
        (["data=negra"], "tiger"),
        ([], None),
        ([FILES, "init=old"], None),
        ([FILES, "encoder=pretrained"], None),
        ([FILES, "scorer=templates"], None),
    ],
)
def test_the_kind_of_tree_chooses_the_preset(options, preset):
    assert choose_preset(configure(options), {}) == preset


def test_null_asks_for_the_plain_defaults(tmp_path):
    log = treeshift("train", "experiment=null", FILES, *SHORT, f"output={tmp_path}").succeeds().err
    assert "preset" not in log
    assert read_record(tmp_path, "config.json")["system"] == configure([]).system


def test_crossing_brackets_get_the_preset_that_can_build_them():
    assert choose_preset(configure([]), {"train": brackets(HEARING)}) == "tiger"


@pytest.mark.parametrize(
    ("preset", "options"),
    [
        ("ud_fast", ["system=swap", "scorer=stack_lstm", "encoder.hidden=96"]),
        ("ptb", ["scorer=transformer", "trainer.optimizer=adamw", "trainer.max_epochs=30"]),
        ("tiger", ["objective=max_violation"]),
    ],
)
def test_it_is_as_if_the_preset_had_been_typed(preset, options):
    config = configure(options)
    apply_preset(preset, config, by_key(options))
    assert asdict(config) == asdict(configure([f"experiment={preset}", *options]))


def test_a_run_records_it_and_loses_no_tree_of_a_generator(tmp_path):
    options = [*SHORT, "data.limit=null", "resume=true"]
    for _ in "started", "resumed":
        train(iter(sample()[:4]), sample(split="dev")[:2], overrides=options, output=tmp_path)
        record = read_record(tmp_path)
        assert (record["experiment"], record["sources"]["gold"]["sentences"]) == ("ud_fast", 4)
        assert record["config"]["trainer"]["optimizer"] == "muon"
