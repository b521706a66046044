import pytest

from parsers.runtime.records import write_json
from tests.support import treeshift


@pytest.fixture
def finish(tmp_path, monkeypatch):
    """Leaves the records of a finished run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def finish(folder, las, record=None, **config):
        settings = {"config": {"output": folder, "same": 1} | config}
        write_json(settings | (record or {}), f"{folder}/run.json")
        write_json({"split": "dev", "uas": 90.0, "las": las}, f"{folder}/report.json")

    return finish


def cells(text):
    return [
        [cell.strip() for cell in line.split("   ") if cell.strip()] for line in text.splitlines()
    ]


def test_the_scores_come_first_and_then_the_settings_that_differ(finish):
    finish("a/1", 80.0, seed=1, system={"type": "swap"})
    finish("a/2", 82.0, seed=2, system={"type": "swap"})
    finish("b", 70.0, seed=1, system={"type": "arc_eager"})
    finish("b/.replacement", 1.0, seed=1, system={"type": "hat"})
    finish("c", 2.0, seed=1, system={"type": "gap"})
    header, _, *rows = cells(treeshift("collect", "input=[a,b,a/1]").succeeds().out)
    assert header == ["uas", "las", "split", "runs", "system"]
    assert [row[1:] for row in rows] == [
        ["81.00 ± 1.41", "dev", "2", "swap"],
        ["70.00", "dev", "1", "arc_eager"],
    ]
    for name, row in {
        "t.md": "| 81.00 ± 1.41 | dev | 2 | swap |",
        "t.tex": r"70.00 & dev & 1 & arc\_eager \\",
        "t.csv": "swap,dev,2,81.00,1.41",
    }.items():
        treeshift("collect", "input=[a,b]", "scores=[las]", f"output={name}").succeeds()
        with open(name, encoding="utf-8") as stream:
            assert row in stream.read().splitlines()
    treeshift("collect", "input=[a,d]").fails("d: there is no finished run")
    treeshift("collect", "input=a", "output_format=word").fails("markdown")


def test_many_settings_of_many_runs_stay_within_the_width(finish):
    for run in range(12):
        settings = {f"a_long_name_{key}": run * 1000 + key for key in range(30)}
        finish(f"runs/run{run:02}", 70.0 + run, trainer=settings)
    out = treeshift("collect", "input=runs").succeeds().out
    assert max(map(len, out.splitlines())) <= 80
    assert cells(out)[2] == ["90.00", "70.00", "dev", "1", "run00"]
    values = [
        cell for row in cells(out) if row[:1] == ["trainer.a_long_name_7"] for cell in row[1:]
    ]
    assert values == [str(run * 1000 + 7) for run in range(12)]
    assert "same" not in out


def test_runs_that_differ_only_in_their_stages_are_not_taken_for_seeds(finish):
    finish("runs/plain", 70.0, stages={})
    finish("runs/staged", 71.0, stages={"beam": {}})
    finish("runs/wider", 72.0, stages={"beam": {"search": {"beam": 4}}})
    assert "±" not in treeshift("collect", "input=runs").succeeds().out


@pytest.mark.parametrize(
    ("column", "record"),
    [
        ("train_sha256", lambda digest: {"data_sha256": {"train": digest, "dev": "d"}}),
        ("dev_sha256", lambda digest: {"data_sha256": {"train": "t", "dev": digest}}),
        ("teacher_sha256", lambda digest: {"teacher_sha256": digest}),
        ("model_labelled_sha256", lambda d: {"sources": {"model_labelled": {"sha256": d}}}),
    ],
)
def test_runs_on_different_data_are_not_taken_for_seeds(finish, column, record):
    for seed, (las, digest) in enumerate([(80.0, "a"), (82.0, "a"), (50.0, "b")]):
        finish(f"runs/{seed}", las, record(digest * 64), seed=seed)
    assert treeshift("collect", "input=runs", "scores=[las]", "output=-").out.splitlines() == [
        f"{column},split,runs,las,las_deviation",
        "aaaaaaaa,dev,2,81.00,1.41",
        "bbbbbbbb,dev,1,50.00,",
    ]


def test_an_older_run_shows_the_settings_that_its_format_left_unsaid(finish):
    finish("old", 80.0, {"format_version": 2}, seed=1)
    finish("new", 82.0, {"format_version": 4}, seed=2, trainer={"decay_biases": False})
    header, _, *rows = cells(treeshift("collect", "input=[old,new]").succeeds().out)
    assert (header[-1], [row[-1] for row in rows]) == ("trainer.decay_biases", ["True", "False"])
