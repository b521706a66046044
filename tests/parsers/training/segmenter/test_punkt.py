import random

from parsers.training.segmenter.punkt import Punkt, paragraphs_of


def text(size=300):
    chance = random.Random(0)
    things = "the mill", "the ice", "a boat", "some mass", "the weir"
    patterns = [
        "Then {} stood near {}.",
        "We saw {} in Tab. 4 and then {}.",
        "Then Cpt. Orla left {} to Orla and {}.",
        "We met in Mass. near {} and {}.",
        "Then {} was approx. as old as {}, i.e. new.",
        "We knew that {} and {} did so too.",
    ]
    return [chance.choice(patterns).format(*chance.sample(things, 2)) for _ in range(size)]


def test_it_finds_abbreviations_but_not_the_short_words_that_end_sentences(tmp_path):
    (tmp_path / "a.txt").write_text("\n".join(text()).replace("Tab", "T\u00adab"), "utf-8")
    punkt = Punkt(paragraphs_of(tmp_path))
    assert punkt.abbreviations() == ["Cpt.", "Mass.", "Tab.", "approx.", "i.e."]
    assert {"then", "mass"} <= set(punkt.common_words())
    assert "orla" not in punkt.common_words()


def test_a_text_without_words_has_none():
    assert Punkt([]).abbreviations() == Punkt(["12. 13."]).common_words() == []
