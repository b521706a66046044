from types import SimpleNamespace

from benchmarks.features.__main__ import FEATURES, rows
from benchmarks.features.inputs import Feature
from benchmarks.features.models import FAST, RUNS
from treebanks.sample import sample_path


def test_every_feature_has_a_model_and_a_unit_that_is_timed():
    names = [feature.name for feature in FEATURES]
    assert len(set(names)) == len(names)
    assert {feature.against for feature in FEATURES} <= {"", *names}
    assert all(feature.run in RUNS for feature in FEATURES)


def test_a_quadratic_feature_shows_at_ten_times_the_size_and_comes_first():
    listed = [
        Feature("plain", FAST, lambda given: len(given.trees)),
        Feature("slow", FAST, lambda given: 4 * len(given.trees), "plain", 3),
        Feature("squared", FAST, lambda given: given.copies * len(given.trees), "plain"),
        Feature("unwanted", FAST, lambda given: 1 / 0, "plain"),
    ]
    found = rows(SimpleNamespace(path=lambda *_: sample_path("dev")), listed, "slow|squared")
    rounded = [[name, *map(round, ratios), target] for name, _, *ratios, target in found]
    assert rounded == [["squared", 1, 10, ""], ["slow", 4, 4, 3]]
