from tests.treebanks.samples import load
from treebanks import read, write


def test_a_no_break_space_separates_words_but_not_digits(tmp_path):
    (sentence,) = load(tmp_path, "a.txt", "about\u00a010\u00a0000\tmiles")
    assert sentence.words == ["about", "10\u00a0000", "miles"]


def test_blank_lines_in_text_get_one_notice_and_leave_the_ids_in_step(tmp_path, caplog):
    assert [each.id for each in load(tmp_path, "a.txt", "\na\nb\n\n")] == ["2", "3"]
    assert not caplog.records
    assert [each.id for each in load(tmp_path, "a.txt", "a\n\nb\n \nc")] == ["1", "3", "5"]
    assert caplog.messages == ["Passing over blank lines, such as line 2."]


def test_the_ids_of_several_files_count_on_and_are_no_loss(tmp_path, caplog):
    (tmp_path / "a.txt").write_text("Bees hum .\nWasps sting .\n\n")
    (tmp_path / "b.txt").write_text("Ants march .\n")
    sentences = list(read(tmp_path))
    assert [(each.id, each.source.line) for each in sentences] == [("1", 1), ("2", 2), ("4", 1)]
    write(sentences, tmp_path / "all.txt")
    assert not caplog.text
