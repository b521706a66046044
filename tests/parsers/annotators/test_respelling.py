from collections import Counter

import pytest

from parsers.annotators.respelling import Respeller
from tests.inflected import trained
from treebanks import Sentence


def respelled(known, words):
    return Respeller(Counter(known.split()), []).respelled(Sentence(words.split())).words


@pytest.mark.parametrize(
    ("known", "words", "expected"),
    [
        ("'ll 'll ’ll", "’ll ‘a’ ʼd", "'ll 'a' 'd"),
        ("l’ l’ l'", "l' l’", "l’ l’"),
        ('" " " “', "“ „ ”", '" " "'),
        ('" „ “', "„ “ ”", '„ “ "'),
        ("a", "waﬄe ﬂag … non\u2011stop", "waffle flag ... non-stop"),
        (
            "a",
            "\ufeffsun\u00adlit\u200e b\x07ell \u200b Auf\u200clage",
            "sunlit bell \u200b Auflage",
        ),
        ("a", "ＡＢ！ ｶﾞｽ｡", "AB! ガス。"),
        ("， ， , ! ! ！", ", ， ! ！ 1,000", "， ， ! ! 1,000"),
        ("كتب", "كَتَبَ كتـــب ـ", "كتب كتب ـ"),
        ("كَتَبَ", "كَتَبَ كُتـب", "كَتَبَ كُتب"),
        ("ספר", "סֵ֫פֶר", "ספר"),
        ("a", "می\u200cروم ❤\ufe0f 👩\u200d🚀", "می\u200cروم ❤\ufe0f 👩\u200d🚀"),
    ],
)
def test_words_are_spelt_as_the_treebank_spells_them(known, words, expected):
    assert respelled(known, words) == expected.split()


def test_a_typeset_sentence_gets_the_plain_ones_analysis_and_keeps_its_words():
    plain = ["Fiba", "gefiflot", '"', "of'fifiler", '"', "..."]
    typeset = ["Fi\u00adba", "geﬁﬂot\u200f", "“", "of’ﬁﬁler", "”", "…"]
    expected, found = trained().parse([plain, typeset])
    assert found.words == typeset
    found.words = plain
    assert found == expected


def test_the_parser_sees_a_tag_as_a_quote_and_the_tag_is_its_own_lemma():
    (tree,) = trained().parse_text('Bago <i class="x">gebudat</i> pikoler.')
    (quoted,) = trained().parse([["Bago", '"', "gebudat", '"', "pikoler", "."]])
    assert (tree.upos, tree.heads) == (quoted.upos, quoted.heads)
    assert tree.words[1::2] == tree.lemmas[1::2] == ['<i class="x">', "</i>", "."]
