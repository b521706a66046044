import unicodedata
from dataclasses import replace

import pytest
import torch

from parsers import Blend, Parser, train
from parsers.annotators.columns import Columns
from parsers.annotators.lemmatizer import Lemmatizer
from tests.inflected import BRIEF, trained, trees
from tests.support import CHECKOUT
from treebanks import DependencyTree, Sentence, read

RELEASED = CHECKOUT / "tests/releases/format_1/models/mlp"


def lemmatized(lemmatizer, vectors, sentences):
    lemmatizer.fill(vectors, columns := Columns(sentences))
    return columns.sentences()


def test_unseen_words_get_their_lemmas_and_capitals(tmp_path):
    trained().save(tmp_path)
    gold = trees(30, seed=2)
    parsed = Parser.load(tmp_path).parse([tree.words for tree in gold])
    assert [tree.lemmas for tree in parsed] == [tree.lemmas for tree in gold]


def test_the_dictionary_goes_by_form_and_tag_in_any_case_and_normalization():
    def tagged(words, tags, lemmas=()):
        return Sentence(words, list(lemmas), tags.split())

    seen = tagged(["saw"] * 4 + ["été"], "V V V N V", ["see", "see", "saw", "saw", "être"])
    lemmatizer = Lemmatizer(Lemmatizer.survey([seen]), 4)
    asked = tagged(["saw", "saw", "SAW", unicodedata.normalize("NFD", "été")], "N V V V")
    (found,) = lemmatized(lemmatizer, torch.zeros(4, 4), [asked])
    assert (found.lemmas, found.words) == (["saw", "see", "see", "être"], asked.words)


@pytest.mark.parametrize("option", ["trainer.lemma_weight=0", "gold_tags=[lemmas]"])
def test_the_input_keeps_its_lemmas_if_none_are_predicted(option):
    parser = train(trees(10), overrides=[*BRIEF, option])
    given = replace(trees(1)[0], lemmas=["mine"] * len(trees(1)[0]))
    assert parser.parse([given])[0].lemmas == given.lemmas
    assert "mine" not in trained().parse([given])[0].lemmas


def test_a_member_of_a_blend_that_has_no_lemmas_does_not_blank_them():
    (gold,) = trees(1, seed=2)
    (tree,) = Blend([Parser.load(RELEASED), trained()], [5, 1]).parse([gold.words])
    assert tree.lemmas == gold.lemmas


def test_a_grown_model_keeps_its_scripts_and_learns_new_ones():
    still = train(
        trees(20, 3, "sky"), overrides=[*BRIEF, "trainer.learning_rate=0"], init=trained()
    )
    assert still.evaluate(trees(30, seed=2))["lemmas"] == 100
    more = train(trees(200, 3, "sky"), trees(5), overrides=BRIEF, init=trained())
    new = trees(30, 4, "sky")
    assert trained().evaluate(new)["lemmas"] < 95 < more.evaluate(new)["lemmas"]


def test_a_real_treebank(data):
    trees = list(read(data / "ud/hu_szeged-ud-dev.conllu"))
    parser = train(trees[:300], trees[300:], overrides=BRIEF)
    # Copying the form gets about 60.
    assert parser.evaluate(trees[300:])["lemmas"] > 80


def test_joints_are_learnt_when_asked_for_and_stay_in_a_grown_model():
    def joints(*options, init=None):
        parser = train(trees(30), overrides=[*BRIEF, *options, "trainer.max_epochs=1"], init=init)
        return parser, parser._model.lemmatizer.vocabulary.get("joints")

    assert joints()[1] is None
    parser, learnt = joints("trainer.lemma_joints=true")
    assert learnt
    assert joints(init=parser)[1] == learnt


def untidy_treebank():
    def tree(*rows):
        words, lemmas, feats, deprels = map(list, zip(*map(str.split, rows), strict=True))
        sentence = Sentence(words, lemmas, ["X"] * len(rows), feats=feats)
        return DependencyTree.over(sentence, [0] + [1] * (len(rows) - 1), deprels)

    return [
        tree("Ines InesRuiz@work _ root", "Ruiz@work _ _ goeswith"),
        tree("WHOSE who Typo=Yes root", "sails sale Typo=Yes dep"),
        tree("whose whose _ root", "cats cat _ dep", "dogs dog _ dep"),
    ]


@pytest.mark.parametrize(
    ("word", "feats", "lemma"),
    [
        ("Ines", "_", "ines"),
        ("WHOSE", "_", "whose"),
        ("WHOSE", "Typo=Yes", "whose"),
        ("sails", "_", "sails"),
        ("sails", "Typo=Yes", "sale"),
    ],
)
def test_a_misspelt_or_split_word_does_not_decide_the_lemma_of_a_correct_one(word, feats, lemma):
    lemmatizer = Lemmatizer(Lemmatizer.survey(untidy_treebank()), 4)
    asked = Sentence([word], upos=["X"], feats=[feats])
    assert lemmatized(lemmatizer, torch.zeros(1, 4), [asked])[0].lemmas[0].lower() == lemma


def test_misspelt_and_split_words_teach_no_script():
    *untidy, tidy = untidy_treebank()
    lemmatizer = Lemmatizer(Lemmatizer.survey([*untidy, tidy]), 4)
    assert (
        lemmatizer.loss(torch.ones(4, 4), untidy) == 0 < lemmatizer.loss(torch.ones(3, 4), [tidy])
    )


def test_addresses_acronyms_and_inner_capitals():
    address = "Ann@Example.org"
    seen = Sentence(["cats", "dogs", "gpus", address], ["cat", "dog", "gpu", address.lower()])
    lemmatizer = Lemmatizer(Lemmatizer.survey([seen]), 4)
    lemmatizer.casing.bias.data[0] = 10  # It would put all in lower case.
    words = [address, "https://example.org/Maps", "GPUs", "MHz", "eCat", "Cat"]
    (found,) = lemmatized(lemmatizer, torch.zeros(6, 4), [Sentence(words)])
    assert found.lemmas == [address, "https://example.org/Maps", "GPU", "MHz", "eCat", "cat"]


def test_a_kept_tag_steers_the_lemma_of_an_unknown_word():
    given = Sentence(["Bago", "gebudat", "pikoler", "."], upos=["_", "_", "PROPN", "_"])
    assert trained().parse([given])[0].lemmas[2] == "piko"
    assert trained().parse([given], keep=["upos"])[0].lemmas[1:3] == ["budaen", "pikoler"]
