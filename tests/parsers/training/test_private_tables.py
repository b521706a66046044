"""No file of a run holds an address or a long number of its data."""

import numpy as np
import pytest

from parsers import train
from parsers.model.storage import load_model
from parsers.runtime.private_words import keeping_private_words
from tests.support import SMALL_ENCODER, SMALL_TRAINER, TINY, sample
from treebanks import DependencyTree, write

PRIVATE = "lovelace@example.org", "https://example.org/lovelace", "4111-1111-1111-1111", "030555010"
BRIEF = "trainer.max_epochs=1", "enhanced=true", "enhancer.updates=2", "segmenter.updates=2"


def mention(word):
    """The word is a noun, a misspelt noun, a preposition and a multiword token."""
    deprels, heads = ["root", "obj", "nmod", "case", "obj", "obj"], [0, 1, 2, 3, 1, 1]
    words = ["write", word, f"x{word}", word, word, "s"]
    return DependencyTree(
        words,
        lemmas=words,
        upos=["NOUN"] * 6,
        feats=["_", "_", "Typo=Yes", "_", "_", "_"],
        deps=["0:root", "1:obj", "2:nmod:to", "3:case", "1:obj", "1:obj"],
        extra_lines=[(4, f"5-6\t{word}s" + "\t_" * 8)],
        heads=heads,
        deprels=deprels,
    )


TREES = [mention(word) for word in PRIVATE] * 12
DEV = [mention("plain")]


def leaks(folder):
    content = b"".join(file.read_bytes() for file in folder.iterdir() if file.is_file())
    return [part for part in ("lovelace", "1111-1111", "030555010") if part.encode() in content]


@pytest.mark.parametrize(
    "options",
    [TINY, [*SMALL_TRAINER, *SMALL_ENCODER, "scorer=templates", "scorer.hash_bits=12"]],
    ids=["mlp", "templates"],
)
def test_a_new_model_has_none(options, tmp_path):
    write(TREES, more := tmp_path / "more.conllu")
    write(TREES, text := tmp_path / "text.txt")
    sources = f"data.model_labelled={more}", f"segmenter.text={text}"
    train(TREES, DEV, overrides=[*options, *BRIEF, *sources], output=tmp_path / "run")
    assert not leaks(tmp_path / "run")


def test_fine_tuning_drops_those_of_an_older_model(tmp_path):
    (vectors := tmp_path / "vectors").write_text(f"{PRIVATE[0]} 1 2\nwrite 3 5\n")
    with keeping_private_words(True):
        options = [*TINY, "trainer.max_epochs=1", f"encoder.vectors={vectors}"]
        train(TREES, DEV, overrides=options, output=tmp_path / "old")
    assert leaks(tmp_path / "old")
    options = [*SMALL_TRAINER, "trainer.max_epochs=5", "fine_tuning=full"]
    train(sample()[:20], sample()[20:25], None, options, tmp_path / "old", tmp_path / "new")
    assert not leaks(tmp_path / "new")
    old, new = (load_model(tmp_path / name).encoder.vectors.table for name in ("old", "new"))
    assert new.equal(old[[0, 2]])


def test_the_segmenter_keeps_no_hash_of_one(tmp_path):
    train(TREES, DEV, overrides=[*TINY, *BRIEF], output=tmp_path)
    segmenter = load_model(tmp_path).segmenter
    known = dict(segmenter.vocabulary["tokens"][1])
    hashes = segmenter.splitter.features(["write", *PRIVATE], np.ones(5, int))[:, 1]
    assert [each in known for each in hashes] == [True] + [False] * 4
