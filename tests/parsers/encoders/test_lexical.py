import re
from itertools import groupby

import pytest
import torch

from parsers.encoders.lexical import (
    LexicalEmbedding,
    commonest_features,
    count_features,
    word_features,
)
from tests.support import untrained
from tests.treebanks.samples import HARD_WORDS
from treebanks import Sentence


@pytest.mark.parametrize("word", [*HARD_WORDS, "İstanbul", "x²", "٣4Th", "ǅa", "A" * 40 + "b"])
def test_word_features_equal_a_plain_version(word):
    word = word.replace("-LRB-", "(").replace("-RRB-", ")")
    form = re.sub(r"\d", "0", word.lower())
    classes = [
        "X" if c.isupper() else "x" if c.isalpha() else "0" if c.isdigit() else c for c in word[:30]
    ]
    shape = "".join("".join(run)[:3] for _, run in groupby(classes))
    affixes = [form[:n] for n in (1, 2, 3)] + [form[-n:] for n in (1, 2, 3, 4, 5)]
    assert [value for (value,) in word_features([word])] == [form, shape, *affixes]


def test_training_hides_a_word_the_more_often_the_rarer_it_is():
    counts = {name: {} for name in count_features([], [])} | {"word": {"rare": 1, "common": 9}}
    torch.manual_seed(0)
    embedding = LexicalEmbedding(counts, 4, dropout=1.0)

    def hidden(word):
        vectors = embedding([Sentence([word] * 2000), Sentence(["unknown"])])
        return float((vectors[:-1] == vectors[-1]).all(1).float().mean())

    assert [hidden("rare"), hidden("common")] == pytest.approx([1 / 2, 1 / 10], abs=0.04)
    embedding.eval()
    assert hidden("rare") == 0


def test_only_the_commonest_features_get_an_embedding():
    counts = {"word": {"a": 9, "b": 3, "c": 3}, "s1": {"a": 12, "d": 2}}
    assert commonest_features(counts, 3) == {"word": {"a": 9}, "s1": {"a": 12}}
    assert commonest_features(counts, 5) == commonest_features(counts, None) == counts
    model, _ = untrained({"type": "swap"}, overrides=["encoder.max_features=20"])
    limited = model.encoder.vocabulary["features"]
    assert 10 < sum(map(len, limited.values())) <= 20
