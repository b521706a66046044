"""A student's segmenter learns from its teacher's cuts."""

from parsers import train
from tests.inflected import BRIEF, SEGMENTER, trained, trees
from treebanks.formats.raw import text_of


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
