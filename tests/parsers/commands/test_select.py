import pytest

from parsers.scorers.templates.language import load_features
from parsers.scorers.templates.selection import select_features
from tests.support import report, sample, treeshift
from treebanks import write

A, B, C, D, E = (f"tag(stack[{n}])" for n in range(5))
GUIDE = "train", "experiment=malt", "scorer.learner=linear_svm", "data.limit=12"


def search(start, candidates, score, gain=0.0, rounds=5, fixed=()):
    trials = list(select_features(start, candidates, score, gain, rounds, fixed))
    assert len({frozenset(trial.features) for trial in trials}) == len(trials)
    return [trial for trial in trials if trial.accepted][-1].features


def test_what_helps_is_added_and_what_does_not_is_removed():
    worth = {A: 5, B: -1, C: 0, D: 2, E: 0.1}

    def score(features):
        return sum(map(worth.get, features))

    assert search([A, B, C], [D, E, "tag( stack[0] )"], score, gain=0.5) == [A, D]
    assert search([A, B, C], [D, E], score, fixed=[B]) == [A, B, D, E]
    assert search([B], [], score) == [B]


def test_a_later_round_finds_a_feature_that_needs_another():
    def score(features):
        return (A in features) + (C in features) + (B in features and C in features)

    assert search([A], [B, C], score, rounds=1) == [A, C]
    assert search([A], [B, C], score) == [A, C, B]


@pytest.fixture(scope="module")
def guide(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    return folder, report(*GUIDE, "scorer.features=['tag(buffer[0])']", f"output={folder}")


def test_the_chosen_features_train_to_the_score_that_was_found(guide, tmp_path):
    (folder, start), output = guide, tmp_path / "features.yaml"
    candidates = f"candidates=['{A}','lemma(stack[0])']"
    found = report("select", f"model={folder}", candidates, f"output={output}")
    assert load_features(str(output)) == ["tag(buffer[0])", A]
    again = report(*GUIDE, f"scorer.features={output}", f"output={tmp_path}/again")
    assert start["las"] == found["start"] < found["best"] == again["las"]
    assert (found["trials"], found["gold_tags"]) == (2, "upos,xpos")


def test_a_trial_spends_no_time_on_confidence(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr("parsers.Parser.calibrate", lambda *arguments: calls.append(arguments))
    run, options = tmp_path / "run", ["scorer.features=['tag(buffer[0])']"]
    report(*GUIDE, *options, "trainer.calibration_words=50", f"output={run}")
    assert len(calls) == 1
    report("select", f"model={run}", f"candidates=['{A}']", f"output={tmp_path}/features.yaml")
    assert len(calls) == 1


def test_data_with_an_absolute_path_is_found_in_the_folder_that_is_given(tmp_path):
    write(sample()[:12], data := tmp_path / "far/train.conllu")
    options = f"data.train={data}", "scorer.features=['tag(buffer[0])']"
    start = report(*GUIDE, *options, f"output={tmp_path}/run")
    select = "select", f"model={tmp_path}/run", "candidates=[]", f"output={tmp_path}/f.yaml"
    treeshift(*select).fails("folders=")
    assert report(*select, f"folders=[{data.parent}]")["start"] == start["las"]


def test_mistakes_are_refused_before_any_trial(guide, model, tmp_path):
    given, output = f"model={guide[0]}", f"output={tmp_path}/features.yaml"
    treeshift("select", given, output, "candidates=['tag(focus[40])']").fails("focus[40]")
    treeshift("select", given, output, "candidates=7").fails("no features")
    treeshift("select", given, output, "rounds=0").fails("rounds")
    treeshift("select", f"model={model}", output).fails("scorer=templates")
    treeshift("select", f"model={tmp_path}", output).fails("run.json")
    assert not list(tmp_path.iterdir())
    (tmp_path / "features.yaml").write_text("- form(stack[0])")
    treeshift("select", given, output).fails("exists")
