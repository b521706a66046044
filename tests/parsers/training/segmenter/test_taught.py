"""A student's segmenter learns from its teacher's cuts."""

from statistics import fmean

from parsers import train
from parsers.training.segmenter.passages import Passages
from tests.inflected import BRIEF, SEGMENTER, trained, trees
from treebanks.formats.raw import Gap, Token, text_of


def test_the_student_learns_cuts_that_its_treebank_never_shows(tmp_path):
    trained().save(tmp_path / "teacher")
    (tmp_path / "text.txt").write_text("".join(text_of(trees(300, seed=5))))
    gold = [tree for tree in trees(300, seed=6) if "10 000" not in tree.words]
    options = [*BRIEF, *SEGMENTER, "segmenter.updates=50", "trainer.max_updates=25"]
    teaching = [
        f"teacher={tmp_path / 'teacher'}",
        f"data.unlabelled={tmp_path / 'text.txt'}",
        f"distillation.cache={tmp_path / 'cache'}",
        "distillation.variants=0",
    ]

    def words(*more):
        student = train(gold[10:], gold[:10], overrides=[*options, *more])
        return student.parse_text("Bagomi gebudakit 10 000 pikomuler.")[0].words

    assert "10 000" not in words()
    assert "10 000" in words(*teaching)
    assert "10 000" in words(*teaching)  # The cuts come from the cache now.


def test_tidy_text_is_made_as_untidy_as_the_treebank():
    def passages(*forms):
        return Passages([(False, [Token(each, Gap.SPACE) for each in forms])] * 500, 1, 0, 0)

    def untidy(text):
        inner = [tokens for passage in text.epoch() for tokens in passage[:-1]]
        return fmean(tokens[0].form == "we" and tokens[-1].form == "won" for tokens in inner)

    taught = passages("We", "won", ".")
    assert untidy(taught) < 0.05
    taught.imitate(passages("thanks", "again"))
    assert untidy(taught) > 0.8
