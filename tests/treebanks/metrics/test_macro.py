from treebanks.metrics.macro import by_treebank, treebank_keys

TREEBANKS = {
    "small": {"words": 10, "las": 40.0, "las_low": 30.0, "lemmas": 90.0, "raw/las": 30.0},
    "large": {"words": 9000, "las": 90.0, "las_low": 89.0, "raw/las": 80.0},
}


def test_the_macro_average_weighs_treebanks_equally_and_needs_them_all():
    keys = treebank_keys(TREEBANKS)
    assert (keys["small/las"], keys["raw/large/las"]) == (40.0, 80.0)
    assert {key: keys[key] for key in keys if "macro" in key} == {
        "macro/las": 65.0,
        "raw/macro/las": 55.0,
    }


def test_a_report_is_taken_apart_again():
    together = {"split": "test", "las": 89.9, "raw/las": 79.9}
    assert by_treebank(together | treebank_keys(TREEBANKS)) == {
        "": together,
        **TREEBANKS,
        "macro": {"las": 65.0, "raw/las": 55.0},
    }
