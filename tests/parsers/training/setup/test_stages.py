from collections import Counter

import pytest

from parsers import train
from parsers.runtime.overrides import by_key
from parsers.runtime.records import read_record
from parsers.training.config import configure, from_record
from parsers.training.objectives.partial import PartialAnnotationLoss
from parsers.training.objectives.structured import MaxViolation
from parsers.training.setup.settling import complete
from tests.parsers.training.objectives.test_structured import plain
from tests.parsers.training.watching import SHORT, after_each_update, curve, stopped
from tests.support import TINY, sample, treeshift, weights
from treebanks import PartialTree, TreeshiftError, write

PRESET = """# @package _global_
search: {beam: 2}
stages:
  local: {oracle: dynamic}
  beam:
    objective: {type: max_violation, lookahead: 2}
    trainer: {max_epochs: 2, learning_rate: 0.001}
"""


@pytest.fixture
def preset(tmp_path):
    (path := tmp_path / "conf/experiment/two.yaml").parent.mkdir(parents=True)
    path.write_text(PRESET)
    return f"config_dir={tmp_path}/conf", "experiment=two"


def stages_of(*overrides):
    config = configure(overrides)
    complete(config, by_key(overrides))
    return config.list_stages()


def test_a_stage_takes_the_runs_settings_but_for_its_own(preset, caplog):
    typed = "trainer.max_epochs=9", "trainer.learning_rate=0.5", "objective.margin=3"
    local, beam = stages_of(*preset, *typed, "stages.beam.trainer.clip=1")
    assert (local.oracle.type, local.objective) == ("dynamic", {"type": "local"})
    assert (local.trainer.max_epochs, local.trainer.learning_rate, local.trainer.clip) == (
        9,
        0.5,
        5,
    )
    assert (beam.trainer.max_epochs, beam.trainer.learning_rate, beam.trainer.clip) == (2, 0.001, 1)
    options = {"local_weight": 0.5, "margin": 3, "lookahead": 2, "like_lengths": False}
    assert (beam.oracle.type, beam.objective) == ("static", {"type": "max_violation", **options})
    assert "give stages.beam.trainer.learning_rate=" in caplog.text
    assert "Ignoring" not in caplog.text


def test_a_typed_budget_limits_every_stage_and_a_stage_can_be_removed(preset):
    (beam,) = stages_of(*preset, "trainer.max_epochs=1", "stages.local=null")
    assert (beam.name, beam.trainer.max_epochs) == ("beam", 1)


@pytest.mark.parametrize(
    ("typed", "budgets"),
    [
        ("ud_distilled", [(10, 5000), (3, 5000)]),
        ("ud_distilled trainer.max_epochs=40", [(40, None), (3, None)]),
        ("ud_distilled trainer.max_updates=9000", [(9000, 9000), (3, 9000)]),
        ("ud_distilled trainer.max_epochs=2 trainer.max_updates=7", [(2, 7), (2, 7)]),
        ("ud_distilled stages.taught.trainer.max_epochs=40", [(40, None), (3, 5000)]),
        ("ud_stack trainer.max_epochs=100", [(100, None), (22, 1000)]),
        ("ud_fast trainer.max_epochs=100", [(100, None)]),
    ],
)
def test_a_typed_budget_is_that_of_the_first_stage_and_no_other_limit_cuts_it(typed, budgets):
    stages = stages_of(*f"experiment={typed}".split())
    assert [(each.trainer.max_epochs, each.trainer.max_updates) for each in stages] == budgets


def test_a_typed_key_replaces_that_of_the_first_stage(preset):
    assert stages_of(*preset, "oracle=static")[0].oracle.type == "static"
    stages = stages_of("experiment=ud_distilled", "trainer.batch_tokens=50")
    assert [stage.trainer.batch_tokens for stage in stages] == [50, 50]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("trainer.epochs=1", "epochs"),
        ("trainer.max_epochs=0", "above 0"),
        ("trainer.precision=fp32", "whole run"),
        ("objective.margin=1", "no option 'margin'"),
        ("sources=[silver]", "gold, partial, model_labelled"),
        ("encoder.hidden=3", "encoder"),
    ],
)
def test_a_mistake_names_its_stage(override, message):
    with pytest.raises(TreeshiftError, match=rf"in stages\.a, .*{message}"):
        stages_of(f"stages.a.{override}")


def test_two_stages_are_one_run_that_resumes_from_anywhere(preset, tmp_path):
    more = "trainer.averaging=uniform", "trainer.head_weight=1", "oracle.lookahead=1"
    options = (
        *SHORT,
        *preset,
        *more,
        "segmenter.updates=2",
        "trainer.calibration_words=1",
        "data.limit=5",
        "trainer.batch_tokens=20",
    )
    seen, whole = [], tmp_path / "whole"

    def watch(learner, batches):
        seen.append((type(learner.objective).__name__, learner.optimizer.param_groups[0]["peak"]))

    with after_each_update(watch):
        log = treeshift("train", *options, f"output={whole}").succeeds().err
    first = seen.count(("DynamicOracleLoss", 0.02))
    assert seen[first:] == [("MaxViolation", 0.001)] * (len(seen) - first)
    assert curve(whole, "stage") == {n: 1 + (n > first) for n in range(1, len(seen) + 1)}
    assert (log.count("Training the segmenter"), log.count("Calibrating")) == (1, 1)
    assert read_record(whole, "report.json")["las"] == max(curve(whole, "dev/las").values())
    # In the first stage, between the two, and in the second.
    for updates in 1, first - 1, 1:
        stopped(*options, "resume=true", f"output={tmp_path}/parts", after=updates)
    treeshift("train", *options, "resume=true", f"output={tmp_path}/parts").succeeds()
    assert weights(tmp_path / "parts") == weights(whole)
    assert curve(tmp_path / "parts", "train/loss") == curve(whole, "train/loss")
    longer = "trainer.max_epochs=2", "resume=true", f"output={whole}"
    treeshift("train", *options, *longer).succeeds()
    assert max(curve(whole, "stage")) > len(seen)
    recorded = from_record(read_record(whole)["config"]).list_stages()
    assert [stage.trainer.max_epochs for stage in recorded] == [1, 2]
    treeshift("train", "trainer.max_epochs=9", *longer[1:]).fails("local is over", "stages.beam.")


def test_each_stage_trains_on_its_own_sources(model, tmp_path):
    gold, text, seen = sample()[:6], sample()[6:9], [Counter(), Counter()]
    write(text, tmp_path / "text.conllu")
    partial = PartialTree.over(sample()[9], [None, *sample()[9].heads[1:]], sample()[9].deprels)
    options = [
        *(*TINY, "system=swap", "trainer.max_epochs=1", "distillation.variants=1"),
        *(f"teacher={model}", f"data.unlabelled={tmp_path}/text.conllu"),
        *("stages.taught.sources=[model_labelled]", "stages.gold.sources=[gold,partial]"),
        "stages.gold.gold_repeats=2",
    ]

    def watch(learner, batches):
        stage = isinstance(learner.objective, PartialAnnotationLoss)
        seen[stage].update(tuple(tree.words) for batch in batches for tree in batch.trees)

    with after_each_update(watch):
        train(
            [*gold, partial],
            gold,
            overrides=[*options, "data.allow_overlap=true"],
            output=tmp_path / "run",
        )
    assert seen == [Counter(tuple(t.words) for t in each) for each in (text, [*gold, partial] * 2)]
    sources = read_record(tmp_path / "run")["sources"]
    sizes = {"gold": 6, "partial": 1, "model_labelled": 3, "augmented": 7}
    assert {name: each["sentences"] for name, each in sources.items()} == sizes
    assert len({each["sha256"] for each in sources.values()}) == 4
    write(sample()[20:23], tmp_path / "text.conllu")
    with pytest.raises(TreeshiftError, match=r"differs in the text of data\.unlabelled"):
        train(
            [*gold, partial],
            gold,
            overrides=[*options, "data.allow_overlap=true", "resume=true"],
            output=tmp_path / "run",
        )


def test_a_stage_without_trees_is_refused_before_anything_is_written(tmp_path):
    options = "stages.a.sources=[gold]", "stages.b.sources=[model_labelled]"
    treeshift("train", *SHORT, *options, f"output={tmp_path}/run").fails("stages.b", "teacher=")
    assert not list(tmp_path.iterdir())


def test_partial_trees_leave_the_batches_of_like_length():
    assert PartialAnnotationLoss(plain(MaxViolation, 2, like_lengths=True), 1).like_lengths


def test_a_typed_option_reaches_the_stage_whose_objective_has_it():
    stages = stages_of("experiment=ud_stack", "objective.local_weight=0.3")
    assert stages[-1].objective["local_weight"] == 0.3
