from parsers.training.segmenter.passages import Passages
from treebanks import Sentence


def test_a_heading_may_run_into_ordinary_prose_but_not_into_a_name():
    def headings(first, tag):
        words = [first, *"old mill by the river had stood there for years .".split()]
        tags = [tag, "ADJ", "NOUN", *["X"] * 8, "PUNCT"]
        passages = Passages(
            [Sentence(words, upos=tags)] * 400, 0, abbreviations=0, headings=1
        ).epoch()
        return {" ".join(t.form for t in each[0]) for each in passages if len(each[0]) < 4}

    assert headings("The", "DET") == {"Mill", "Old mill", "The old mill"}
    assert not headings("Ada", "PROPN")
