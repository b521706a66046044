import random
from dataclasses import replace

import pytest
from udtools import udeval

from oracles.exhaustive import random_tree
from tests.support import brackets, report, sample, treeshift
from treebanks import DependencyTree, TreeshiftError, read, write
from treebanks.metrics import score
from treebanks.metrics.breakdown import breakdown
from treebanks.metrics.significance import paired_bootstrap

OFFICIAL = {
    **{name.lower(): name for name in "UAS LAS CLAS MLAS BLEX UPOS XPOS UFeats Lemmas".split()},
    **{
        "all_tags": "AllTags",
        "words_f1": "Words",
        "tokens_f1": "Tokens",
        "sentences_f1": "Sentences",
    },
}


def random_analysis(chance, text):
    """Some segmentation of the text into sentences, tokens and words, with some annotation."""
    trees = []
    while text:
        words, extra = [], []
        for _ in range(chance.randint(1, 4)):
            size = chance.choice([1, 1, 1, 2, 3])
            token, text = text[:size], text[size:]
            if token and chance.random() < 0.25:
                extra.append(
                    (len(words), f"{len(words) + 1}-{len(words) + 2}\t{token}" + "\t_" * 8)
                )
                words += chance.choices("abA", k=2)
            elif token:
                words.append(" ".join(token))
        options = {
            "deprels": ["nsubj", "nsubj:pass", "det", "case", "punct"],
            "lemmas": ["a", "b", "_"],
            "upos": ["X", "X", "X", "Y"],
            "xpos": ["x", "y"],
            "feats": ["Case=Nom", "Case=Nom|Typo=Yes", "Case=Nom", "_"],
        }
        columns = {name: chance.choices(values, k=len(words)) for name, values in options.items()}
        heads = random_tree(chance, len(words)).heads
        trees.append(DependencyTree(words, heads=heads, extra_lines=extra, **columns))
    return trees


@pytest.mark.parametrize("seed", range(8))
def test_ud_scores_equal_the_official_scorer(tmp_path, seed):
    chance = random.Random(seed)
    text = "".join(chance.choices("ab", k=1500))
    paths = tmp_path / "gold.conllu", tmp_path / "pred.conllu"
    for path in paths:
        write(random_analysis(chance, text), path)
    official = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in paths))
    ours = score(*(list(read(path)) for path in paths), metric="ud")
    assert {key: ours[key] for key in OFFICIAL} == pytest.approx(
        {key: 100 * official[name].f1 for key, name in OFFICIAL.items()}
    )


def test_conllx_scores_count_whole_labels_and_allow_several_roots():
    gold = DependencyTree(["a", "b", "c", "?!"], heads=[0, 1, 0, 1], deprels=["R", "x:1", "R", "P"])
    predicted = replace(gold, heads=[0, 1, 0, 3], deprels=["R", "x:2", "R", "P"])
    scores = score([gold], [predicted])
    assert (scores["metric"], scores["uas"], scores["las"]) == ("conllx", 75, 50)
    scores = score([gold], [predicted], punctuation=False)
    assert (scores["uas"], scores["las"]) == (100, pytest.approx(200 / 3))


@pytest.mark.parametrize("extension", ["conllu", "mrg", "export"])
def test_files_that_do_not_match_name_the_first_difference(extension):
    gold = sample(extension)[:3]
    changed = [gold[0], replace(gold[1], words=["Other", *gold[1].words[1:]]), gold[2]]
    with pytest.raises(TreeshiftError, match="Other") as caught:
        score(gold, changed)
    assert caught.value.where == gold[1].source
    with pytest.raises(TreeshiftError, match="predicted data ends"):
        score(gold, gold[:2])


def test_punctuation_is_judged_by_the_gold_tags():
    gold = brackets("(S (NP (NP (N a))) (VP (V b) (PRT (R c)) (NP (-NONE- *))) (. .))")
    predicted = brackets("(S (NP (N a)) (VP (V b) (ADVP (R c) (N .))))")
    scores = score(gold, predicted)
    assert (scores["matched_brackets"], scores["gold_brackets"], scores["precision"]) == (4, 5, 100)
    assert scores["tagging"] == 100


def test_a_parameter_file(tmp_path):
    gold, predicted = brackets("(S (A (N a) (, ,)) (B (N b)))\n(S (C (N a)) (, ,) (D (N b)))")
    (prm := tmp_path / "my.prm").write_text("# mine\nDEBUG 0\nEQ_LABEL B D\nDELETE_LABEL S\n")
    assert score([gold], [predicted], prm=str(prm))["f1"] == 50
    prm.write_text("LABELED 0\nDELETE_LABEL ,\n")
    assert score([gold], [predicted], prm=str(prm))["f1"] == 100
    prm.write_text("\nLABELLED 0\n")
    with pytest.raises(TreeshiftError, match=r"my\.prm:2"):
        score([gold], [predicted], prm=str(prm))


def test_johnsons_metric_and_function_tags():
    text = "(S (NP-SBJ-1 (N a)) (NP-LOC{} (N c)) (SBAR (-NONE- 0) (S (NP (-NONE- *-{})) (V d))))"
    gold, predicted = brackets(text.format("", 1)), brackets(text.format("-TMP-2", 2))
    scores = score(gold, predicted)
    assert (scores["f1"], scores["nonlocal_f1"], scores["nonlocal_indexed_f1"]) == (100, 50, 0)
    assert scores["function_f1"] == 80
    assert breakdown(gold, predicted)["by empty element"].rows == [
        ["-", "-NONE-", "0", 1, 1, 100, 100, 100],
        ["NP", "NP", "*", 1, 1, 0, 0, 0],
    ]


def test_discontinuous_and_function_scores():
    gold = brackets("(ROOT (S (VP-OC (A 0=a) (V 2=c)) (NP-SB (N 1=b))))")
    predicted = brackets("(ROOT (S (VP-MO (A 0=a) (V 2=c)) (PP-SB (N 1=b))))")
    scores = score(gold, predicted)
    assert [scores[k] for k in ("f1", "disc_f1", "function_f1")] == pytest.approx(
        [200 / 3, 100, 100 / 3]
    )


def test_the_bootstrap_tells_a_real_difference_from_a_chance_one(tmp_path):
    gold = sample()[:100]

    def spoiled(indices):
        return [
            replace(t, deprels=["dep"] * len(t)) if i in indices else t for i, t in enumerate(gold)
        ]

    worse = spoiled(range(30))
    real = paired_bootstrap(gold, gold, worse, 500)
    assert real["difference"] == pytest.approx(100 - score(gold, worse)["las"])
    assert real["p_value"] < 0.01 < real["difference_low"]
    assert (
        paired_bootstrap(gold, spoiled(range(0, 20, 2)), spoiled(range(1, 20, 2)), 500)["p_value"]
        > 0.3
    )
    write(gold, tmp_path / "gold.conllu")
    write(worse, tmp_path / "worse.conllu")
    files = f"gold={tmp_path}/gold.conllu", f"pred={tmp_path}/worse.conllu"
    assert (
        report("evaluate", *files, f"baseline={tmp_path}/worse.conllu", "samples=50")["p_value"]
        == 1
    )
    assert "By length" in treeshift("evaluate", *files, "details=true").succeeds().out


@pytest.mark.parametrize(
    ("files", "figures"),
    [
        (
            "cs_pud.{}.conllu",
            {"uas": 92.27, "las": 89.10, "clas": 87.80, "mlas": 74.19, "blex": 85.72},
        ),
        (
            "brackets.{}.mrg",
            {"matched_brackets": 10560, "gold_brackets": 11638, "predicted_brackets": 11265}
            | {"recall": 90.74, "precision": 93.74, "f1": 92.21, "exact_match": 16.50}
            | {"tagging": 96.33, "short_f1": 92.06},
        ),
        (
            "discontinuous.{}.export",
            {"matched_brackets": 2782, "gold_brackets": 3909, "f1": 71.17, "exact_match": 35.75}
            | {"disc_matched_brackets": 172, "disc_gold_brackets": 286}
            | {"disc_predicted_brackets": 886, "disc_f1": 29.35},
        ),
    ],
)
def test_the_official_scorers_figures(data, files, figures):
    scores = report(
        "evaluate", *(f"{side}={data}/scoring/{files.format(side)}" for side in ("gold", "pred"))
    )
    assert {key: round(scores[key], 2) for key in figures} == figures
