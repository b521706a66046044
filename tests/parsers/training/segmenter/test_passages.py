from itertools import chain, pairwise

from parsers.annotators.segments.running_on import running_tokens
from parsers.training.segmenter.abbreviating import is_abbreviation
from parsers.training.segmenter.passages import Passages
from tests.inflected import trees
from treebanks import Sentence


def test_a_heading_may_run_into_ordinary_prose_but_not_into_a_name():
    def headings(first, tag, titles=50):
        words = [first, *"old mill by the river had stood there for years .".split()]
        tags = [tag, "ADJ", "NOUN", *["X"] * 8, "PUNCT"]
        treebank = [Sentence(words, upos=tags)] * 400 + [Sentence(["No", "stop"] * 3)] * titles
        passages = Passages(running_tokens(treebank), 0, abbreviations=0, headings=1).epoch()
        return {" ".join(t.form for t in each[0]) for each in passages if len(each[0]) < 4}

    assert headings("The", "DET") == {"Mill", "Old mill", "The old mill"}
    assert not headings("Ada", "PROPN")
    assert not headings("The", "DET", titles=0)


def test_many_epochs_each_get_fewer_abbreviations():
    def invented(epochs):
        passages = Passages(running_tokens(trees(400)), 0, abbreviations=0.3, headings=0)
        passages.plan(epochs)
        passages._moving = 0  # The same sentences get the same random numbers.
        tokens = chain.from_iterable(chain.from_iterable(passages.epoch()))
        return sum(is_abbreviation(each.form) for each in tokens)

    assert invented(1) == invented(60) > 4 * invented(600) > 0


def test_a_treebank_that_is_read_often_gets_new_boundaries_and_keeps_its_full_stops():
    def pairs(epochs):
        passages = Passages(running_tokens(trees(100)), 0, abbreviations=0, headings=0)
        passages.plan(epochs)
        found = [pair for _ in range(10) for each in passages.epoch() for pair in pairwise(each)]
        assert not [first for first, _ in found if first[-1].gap == 1 and first[-1].form.isalpha()]
        return {tuple(each[each[0].form == '"'].form.lower() for each in pair) for pair in found}

    assert len(pairs(epochs=100)) > 3 * len(pairs(epochs=0))
