"""A template scorer's tables cannot confirm that a card number or an address was in its data."""

import pytest
import torch

from parsers import train
from parsers.model.growth import extend_vocabularies
from parsers.model.storage import load_model
from tests.support import CHECKOUT, SMALL_TRAINER
from treebanks import DependencyTree, Sentence

FEATURES = "['form(buffer[0])','lemma(stack[0])','suffix(form(stack[0]), 4)','tag(stack[0])']"
SECRETS = (
    ("4111-1111-1111-1111", "ada@example.org"),
    ("5500-0000-0000-0004", "omar@example.net"),
)


def mention(word):
    words = ["pay", word, "now"]
    tags, deprels = ["VERB", "X", "ADV"], ["root", "obj", "advmod"]
    return DependencyTree(words, lemmas=words, upos=tags, heads=[0, 1, 1], deprels=deprels)


@pytest.mark.parametrize("learner", ["logistic", "svm", "linear_svm", "memory"])
def test_the_weights_are_the_same_whatever_the_private_words(learner):
    options = [*SMALL_TRAINER, "trainer.max_epochs=1", "gold_tags=[lemmas,upos]"]
    options += [f"scorer.learner={learner}", f"scorer.features={FEATURES}", "scorer.hash_bits=12"]
    first, second = (
        train(list(map(mention, words)), [mention("it")], "malt", options)._model.state_dict()
        for words in SECRETS
    )
    torch.testing.assert_close(first, second, atol=0, rtol=0)


def test_an_older_model_tells_them_apart_until_it_is_fine_tuned():
    def tells_apart(model):
        sentences = [Sentence([card]) for card, _ in SECRETS]
        table = model.scorer.extractor.word_table(sentences, torch.device("cpu"))
        return not table[-1].equal(table[-2])

    old = load_model(CHECKOUT / "tests/releases/format_3/models/logistic")
    assert tells_apart(old)
    assert not tells_apart(extend_vocabularies(old, [mention("it")]))
