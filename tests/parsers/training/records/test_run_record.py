from pathlib import Path

import pytest

from parsers.training.records.run_record import resumed_config
from treebanks import TreeshiftError

BEFORE = {"scorer": {"type": "a", "sizes": {"low": 1}}, "trainer": {"max_epochs": 2}, "seed": 1}
NOW = {"scorer": {"type": "b", "new": 3}, "trainer": {"max_epochs": 9}, "seed": 1}
RECORD = {"config": BEFORE, "experiment": "mine", "chosen": []}


def test_a_run_outlives_a_change_of_its_preset_and_takes_only_a_typed_budget():
    assert resumed_config(RECORD, NOW, {"experiment": "mine", "seed": "1"}, Path()) == BEFORE
    settings = resumed_config(RECORD, NOW, {"trainer.max_epochs": "9"}, Path())
    assert settings == BEFORE | {"trainer": {"max_epochs": 9}}


@pytest.mark.parametrize("given", [{"scorer": "b"}, {"scorer.new": "3"}, {"experiment": "other"}])
def test_what_the_user_changes_is_refused(given):
    with pytest.raises(TreeshiftError, match="differs in scorer"):
        resumed_config(RECORD, NOW, given, Path())
