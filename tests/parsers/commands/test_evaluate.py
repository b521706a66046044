import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

from parsers import Blend, Parser
from tests.support import report, sample, treeshift
from treebanks import write
from treebanks.sample import sample_path

DEV = sample_path("dev")


def test_scoring_a_model_equals_scoring_its_output(model, tmp_path):
    parsed = report("parse", f"model={model}", f"input={DEV}", f"output={tmp_path}/a.conllu.gz")
    direct = report("evaluate", f"model={model}", f"gold={DEV}")
    assert direct["las"] == report("evaluate", f"pred={tmp_path}", f"gold={DEV}")["las"] > 90
    assert (parsed["sentences"], parsed["words"]) == (50, direct["words"])


def test_a_baseline_may_be_a_model_and_the_test_names_both_scores(model, tmp_path):
    gold = sample(split="dev")
    worse = [replace(tree, deprels=["dep"] * len(tree)) for tree in gold[:25]] + gold[25:]
    write(worse, path := tmp_path / "worse.conllu")
    options = f"gold={DEV}", "samples=100", "compile=false"
    ours = report("evaluate", f"model={model}", f"baseline={model}", *options)
    assert (ours["difference"], ours["p_value"]) == (0, 1)
    files = f"pred={path}", f"baseline={model}", f"report={tmp_path}/r.json"
    out = treeshift("evaluate", *files, *options).succeeds().out
    found = json.loads((tmp_path / "r.json").read_text())
    assert found["difference"] == pytest.approx(found["las"] - ours["las"])
    assert f"LAS is {found['las']:.2f} for {path}, and {ours['las']:.2f} for the baseline" in out
    assert f"from {found['difference_low']:+.2f} to {found['difference_high']:+.2f}" in out


def test_the_tables_are_saved_and_a_report_without_details_stays_flat(tmp_path):
    (other := tmp_path / "a.conllu").write_text(Path(DEV).read_text().replace("\tnsubj", "\tx_y"))
    files = f"gold={DEV}", f"pred={other}"
    plain, detailed = report("evaluate", *files), report("evaluate", *files, "details=true")
    (confusion,) = detailed.pop("tables")["label confusions"]
    assert plain == detailed
    assert (confusion["gold"], confusion["predicted"]) == ("nsubj", "x_y")
    count = confusion["count"]
    for name, row in {
        "t.md": f"| nsubj | x_y | {count} | 100.00 | {count} |",
        "t.tex": rf"nsubj & x\_y & {count} & 100.00 & {count} \\",
    }.items():
        treeshift("evaluate", *files, "details=true", f"output={tmp_path}/{name}").succeeds()
        assert row in (tmp_path / name).read_text().splitlines()
    out = treeshift("evaluate", *files, "details=true", "output=-").succeeds().out
    rows = [row for row in csv.DictReader(out.splitlines()) if row["table"] == "label confusions"]
    assert [(row["gold"], row["count"]) for row in rows] == [("nsubj", str(count))]
    treeshift("evaluate", *files, "output=-").fails("details=true")
    treeshift("evaluate", *files, "details=true", f"output={other}").fails("would replace")


def test_lists_of_models_are_said_to_be_blends(model, tmp_path):
    write(sample(split="dev")[:3], gold := tmp_path / "gold.conllu")
    lists = f"model=[{model},{model}]", f"baseline=[{model},{model}]"
    out = treeshift("evaluate", f"gold={gold}", *lists, "samples=10").succeeds().out
    assert out.count(f"the blend of {model}, {model}") == 2
    assert "compares two blends" in out


def test_only_what_was_predicted_is_printed(model, tmp_path):
    write(
        [replace(tree, lemmas=[]) for tree in sample(split="dev")[:3]],
        gold := tmp_path / "a.conllu",
    )
    for scored in f"model={model}", f"pred={gold}":
        result = treeshift("evaluate", f"gold={gold}", scored, f"report={tmp_path}/r.json")
        printed = set(result.succeeds().out.split())
        assert {"las", "upos"} <= printed
        assert not printed & {"lemmas", "blex", "sentences_f1"}
        assert json.loads((tmp_path / "r.json").read_text())["sentences_f1"] == 100


@pytest.mark.parametrize("key", ["search.beam=2", "weights=[2]", "samples=5", "output_format=csv"])
def test_a_key_that_would_have_no_effect_is_refused(key):
    treeshift("evaluate", f"gold={DEV}", f"pred={DEV}", key).fails("is for", "Leave it out")


def test_a_model_gets_no_credit_for_gold_columns_that_it_only_passes_on(model):
    parser, gold = Parser.load(model, compile=False), sample(split="dev")[:5]
    parser._model.lemmatizer = None
    gold = [replace(tree, lemmas=["gold"] * len(tree)) for tree in gold]
    assert parser.parse(gold)[0].lemmas == gold[0].lemmas
    for each in parser, Blend([parser, parser]):
        assert each.evaluate(gold)["lemmas"] == 0
