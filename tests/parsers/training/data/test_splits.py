from dataclasses import replace

import datasets
import pytest

from parsers.commands.launch import config_of
from parsers.inference.reading import Reading
from parsers.training.data.splits import DataSettings, load_splits
from tests.support import sample, treeshift
from treebanks import TreeshiftError, read, write
from treebanks.sample import sample_path
from treebanks.splits import split_by_number

DEV = sample_path("dev")


ROW = "{}\tw\t_\t_\t_\t_\t{}\tdep\t_\t_\n"


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (
            ROW.format(1, 0) + "\n" + ROW.format(1, 0) + ROW.format(2, 3) + ROW.format(3, 2),
            4,
            "cycle (2 -> 3 -> 2)",
        ),
        ("# c\n" + ROW.format(1, 0) + ROW.format(2, 7), 3, "'7' is out of range"),
        (ROW.format(1, 0) + ROW.format(2, 1).replace("\tdep", ""), 2, "9 columns"),
        (ROW.format(1, 0) + ROW.format(1, 0), 2, "blank line"),
        (ROW.format(1, "_"), 1, "no tree"),
    ],
)
@pytest.mark.parametrize("split", ["train", "dev", "test"])
def test_bad_data_stops_training_before_it_starts(tmp_path, split, text, line, cause):
    (path := tmp_path / "bad.conllu").write_text(text)
    result = treeshift(
        "train", f"data.train={DEV}", f"data.{split}={path}", f"output={tmp_path}/run"
    )
    result.fails(f"{path}:{line}: ", cause)
    assert len(result.err.splitlines()) == 1
    assert not (tmp_path / "run").exists()


def sizes(**settings):
    return [
        len(trees)
        for trees in vars(load_splits(Reading(), DataSettings(**settings), "conllu")).values()
    ]


@pytest.mark.parametrize(
    ("options", "system"),
    [(["data=ptb"], "left_corner"), (["data=ptb", "system=swap"], "swap"), (["data=negra"], None)],
)
def test_a_named_treebank_chooses_a_system_that_suits_it(options, system):
    system = system or config_of("train", ["experiment=tiger"]).system["type"]
    assert config_of("train", options).system["type"] == system


def test_the_wsj_split(tmp_path):
    for section in range(25):
        write(
            sample("mrg")[: 1 + (section == 23)],
            tmp_path / f"parsed/mrg/wsj/{section:02}/WSJ_{section:02}01.MRG",
        )
    (tmp_path / "parsed/mrg/wsj/02/wsj_0201.pos").write_text("other layer")
    assert sizes(type="ptb", root=str(tmp_path)) == [20, 1, 2]


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("spmrl", {"train": [1, 40474], "dev": [40475, 45474], "test": [45475, 50474]}),
        ("hall_nivre", {"train": [2, 9, 12], "dev": [1, 11], "test": [10, 20]}),
        ("dubey_keller", {"train": [1, 18602], "test": [18603, 19602], "dev": [19603, 20602]}),
    ],
)
def test_splits_by_sentence_number(tmp_path, scheme, expected):
    numbers = sorted(number for each in expected.values() for number in each)
    trees = [replace(sample("export")[0], comments=[f" sent_id = {number}"]) for number in numbers]
    for name in "tiger_release_aug07.xml", "corpus/tiger_release_aug07.export", "sample.export":
        write(trees, tmp_path / name)
    found = split_by_number(read(tmp_path / "tiger_release_aug07.xml"), scheme)
    assert {name: [int(tree.id) for tree in each] for name, each in found.items()} == expected
    assert sum(sizes(type="tiger", root=str(tmp_path), split=scheme)) == len(numbers)


def test_a_ud_release_with_no_dev_split(tmp_path):
    for name in "UD_A/aa_one-ud-train", "UD_A/aa_one-ud-test", "UD_B/bb_two-ud-train":
        write(sample()[:30], tmp_path / f"{name}.conllu")
    assert sizes(type="ud", root=str(tmp_path), treebank="aa_one") == [27, 3, 30]
    treeshift("train", "data=ud", f"data.root={tmp_path}", f"output={tmp_path}/m").fails(
        "aa_one, bb_two"
    )


def test_ud_through_datasets(tmp_path, monkeypatch):
    monkeypatch.setattr(datasets.config, "HF_DATASETS_CACHE", tmp_path / "cache")
    rows = [
        {"tokens": t.words, "head": list(map(str, t.heads)), "deprel": t.deprels}
        for t in sample()[:5]
    ]
    for split, some in ("train", rows), ("validation", rows[:2]):
        datasets.Dataset.from_list(some).to_parquet(tmp_path / f"repository/xx_yy/{split}.parquet")
    card = "---\nconfigs:\n- config_name: xx_yy\n  data_dir: xx_yy\n---\n"
    (tmp_path / "repository/README.md").write_text(card)
    assert sizes(type="ud", treebank="xx_yy", repository=str(tmp_path / "repository")) == [5, 2, 0]
    assert sizes(type="ud", treebank="xx_yy", root=str(tmp_path / "repository")) == [5, 2, 0]


def test_a_bad_parquet_row_can_be_skipped(tmp_path):
    rows = [{"tokens": ["w"], "head": [head], "deprel": ["root"]} for head in "010"]
    datasets.Dataset.from_list(rows).to_parquet(path := tmp_path / "a.parquet")
    treeshift("convert", f"input={path}", "output=-").fails(f"{path}:2: ", "cycle")
    result = treeshift("convert", f"input={path}", "output=-", "data.on_error=skip").succeeds()
    assert result.out.count("\tw\t") == 2


@pytest.mark.parametrize("kind", ["negra", "tiger"])
def test_a_german_release_is_read_in_its_own_encoding(tmp_path, kind):
    text = "".join(f"#BOS {n}\nGrüße\tNN\t--\t--\t0\n#EOS {n}\n" for n in (1, 2))
    settings = DataSettings(type=kind, root=str(tmp_path), split="hall_nivre")
    (tmp_path / "corpus.export").write_text(text, "latin-1")
    assert load_splits(Reading(), settings, "export").train[0].words == ["Grüße"]
    (tmp_path / "corpus.export").write_text(text, "utf-8")
    with pytest.raises(TreeshiftError, match=r"corpus\.export:1: .*encoding=utf-8"):
        load_splits(Reading(), settings, "export")
    assert load_splits(Reading(encoding="utf-8"), settings, "export").train[0].words == ["Grüße"]
