"""`collect` on several treebanks, on folds, and against a baseline."""

import csv
from statistics import fmean, stdev

import pytest
from scipy import stats

from parsers.runtime.records import FAILED, write_json
from tests.support import treeshift
from treebanks.metrics.macro import treebank_keys

WORDS = {"aa": 100, "bb": 5000, "cc": 700}
SWAP = {"aa": [40.0, 44.0], "bb": [80.0, 81.0], "cc": [60.0, 66.0]}
EAGER = {"aa": [39.0, 40.0], "bb": [79.5, 79.0], "cc": [58.0, 57.0]}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scores(name, las):
    from_text = {"raw/las": las, "raw/mlas": las - 10, "raw/blex": las - 5}
    return {"words": WORDS[name], "las": las + 1, **from_text}


def finish(folder, report, test, **config):
    write_json({"config": config, "data_sha256": {"test": test}}, f"{folder}/run.json")
    write_json({"split": "test", **report}, f"{folder}/report.json")


def sweep(system, results, **config):
    for name, each in results.items():
        for seed, las in enumerate(each):
            settings = {"data": {"treebank": name}, "system": {"type": system}, "seed": seed}
            settings |= {key: value.format(name) for key, value in config.items()}
            finish(f"runs/{system}/{name}/{seed}", scores(name, las), name, **settings)


def table(*arguments):
    out = treeshift("collect", *arguments, "output=-").succeeds().out
    return list(csv.DictReader(out.splitlines()))


def interval_and_p(row):
    keys = "difference_low", "difference_high", "p_value"
    return pytest.approx([float(row[f"raw/las_{key}"]) for key in keys], abs=0.006)


def expected(test):
    return [*test.confidence_interval(), test.pvalue]


def test_a_row_for_each_treebank_and_the_macro_average():
    sweep("swap", SWAP, teacher="teachers/{}")
    rows = table("input=runs")
    assert [row["treebank"] for row in rows] == ["aa", "bb", "cc", "macro"]
    assert [row["raw/las"] for row in rows] == ["42.00", "80.50", "63.00", "61.83"]
    assert rows[-1]["raw/las_deviation"] == f"{stdev([180 / 3, 191 / 3]):.2f}"
    assert (rows[-1]["raw/mlas"], rows[-1]["raw/blex"]) == ("51.83", "56.83")
    out = treeshift("collect", "input=runs", "output=-", "output_format=latex").out
    assert r"macro average of 3 & 62.83 $\pm$ 2.59 & 61.83 $\pm$ 2.59 &" in out


def test_unrelated_runs_on_two_treebanks_are_not_averaged():
    sweep("swap", {"aa": SWAP["aa"]})
    sweep("eager", {"bb": EAGER["bb"]})
    assert [row["treebank"] for row in table("input=runs")] == ["bb", "aa"]


def test_a_missing_seed_does_not_tilt_the_average_and_a_failed_run_is_named():
    sweep("swap", SWAP | {"aa": [42.0]})
    write_json("id", f"runs/swap/aa/1/{FAILED}")
    average = table("input=runs")[-1]
    assert (average["raw/las"], average["raw/las_deviation"]) == ("61.83", "")
    assert "aa/1, whose run has failed" in treeshift("collect", "input=runs").err


def test_there_is_no_average_of_a_score_that_a_treebank_lacks():
    sweep("swap", SWAP)
    settings = {"data": {"treebank": "dd"}, "system": {"type": "swap"}}
    finish("runs/other", {"las": 11.5}, "dd", **settings)
    average = table("input=runs")[-1]
    assert (average["las"], average["raw/las"]) == ("50.00", "")


@pytest.mark.parametrize("baseline", ["runs/eager", "system=eager", "[runs/eager/a*,runs/eager]"])
def test_seeds_are_compared_by_welchs_test_and_treebanks_in_pairs(baseline):
    sweep("swap", SWAP)
    sweep("eager", EAGER)
    rows = table("input=runs", f"baseline={baseline}")
    assert [row["system"] for row in rows] == ["eager"] * 4 + ["swap"] * 4
    assert [row["raw/las_difference"] for row in rows[3:]] == ["", "2.50", "1.25", "5.50", "3.08"]
    assert interval_and_p(rows[4]) == expected(
        stats.ttest_ind(SWAP["aa"], EAGER["aa"], equal_var=False)
    )
    means = ([fmean(each) for each in side.values()] for side in (SWAP, EAGER))
    assert interval_and_p(rows[-1]) == expected(test := stats.ttest_rel(*means))
    out = treeshift("collect", "input=runs", f"baseline={baseline}").out
    assert "Baseline: system=eager" in out
    assert f"+3.08 -2.34 to +8.51 {test.pvalue:.3f}" in " ".join(out.split())


def test_a_joint_run_is_compared_on_the_treebanks_that_the_baseline_has():
    sweep("swap", {name: SWAP[name] for name in ("aa", "bb")})
    each = {"aa": scores("aa", 50.0), "bb": scores("bb", 82.5), "cc": scores("cc", 10.0)}
    finish("runs/joint", {"las": 70.0} | treebank_keys(each), "all", data={"treebank": "*"})
    *_, aa, _, cc, average, shared = table("input=runs", "baseline=runs/swap")
    assert (aa["joint"], aa["raw/las_difference"], aa["raw/las_p_value"]) == ("True", "8.00", "")
    assert (cc["raw/las_difference"], average["raw/las_difference"]) == ("", "")
    assert (average["raw/las"], shared["raw/las"], shared["treebanks"]) == ("47.50", "66.25", "2")
    assert interval_and_p(shared) == expected(stats.ttest_rel([50.0, 82.5], [42.0, 80.5]))
    averages = [row["raw/las"] for row in table("input=runs") if row["treebank"] == "macro"]
    assert averages == ["47.50", "61.25"]


def test_folds_share_a_row_and_are_compared_in_pairs():
    results = {"swap": [50.0, 71.0, 62.0], "eager": [49.0, 69.0, 61.5]}
    for system, each in results.items():
        for fold, las in enumerate(each):
            settings = {"data": {"folds": 3, "fold": fold}, "system": {"type": system}}
            finish(f"runs/{system}/{fold}", scores("aa", las), f"fold {fold}", **settings)
    _, row = table("input=runs", "baseline=system=eager", "scores=[raw/las]")
    assert (row["runs"], row["raw/las"]) == ("3", "61.00")
    assert interval_and_p(row) == expected(stats.ttest_rel(*results.values()))
    assert "has 2 of 3 folds" in treeshift("collect", "input=runs/swap/[01]").err
    treeshift("collect", "input=runs/swap/[01]", "baseline=runs/eager").fails("same trees")


def test_scores_that_do_not_vary_get_no_p_value():
    sweep("swap", {"aa": [41.0, 41.0]})
    sweep("eager", {"aa": [40.0, 40.0]})
    _, row = table("input=runs", "baseline=runs/eager")
    assert (row["raw/las_difference"], row["raw/las_p_value"]) == ("1.00", "")


def test_a_baseline_that_cannot_be_compared_with_is_refused():
    sweep("swap", SWAP)
    sweep("eager", EAGER)
    finish("newer", scores("aa", 50.0), "other trees", data={"treebank": "aa"})
    treeshift("collect", "input=newer", "baseline=runs/swap").fails("on the same trees")
    treeshift("collect", "input=newer", "baseline=runs").fails("2 settings", "system")
    treeshift("collect", "input=runs/swap", "baseline=runs/swap").fails("every run")
    treeshift("collect", "input=runs", "baseline=system=hat").fails("no run has system=hat")
