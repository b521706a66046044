import pytest

from treebanks import Sentence, TreeshiftError, read
from treebanks.formats.raw import text_of

WORDS = ["Go", ",", "Al", "!"]


@pytest.mark.parametrize(
    ("annotation", "text"),
    [
        ({}, "Go , Al ! "),
        ({"comments": [" text = Go,  Al!"]}, "Go, Al! "),
        ({"comments": [" text_en = Go, Al!", " text = Something else"]}, "Go , Al ! "),
        ({"misc": ["A=b|SpaceAfter=No", "_", "_", r"SpacesAfter=\r\n\r\n"]}, "Go, Al !\n\n"),
        ({"comments": [" newpar id = 1"], "misc": ["_"] * 3 + ["SpaceAfter=No"]}, "\n\nGo , Al !"),
        ({"extra_lines": [(1, "2-3\tX" + "\t_" * 7 + "\tSpaceAfter=No")]}, "Go X! "),
    ],
)
def test_the_text_of_a_sentence(annotation, text):
    assert list(text_of([Sentence(WORDS, **annotation)])) == [text]


@pytest.mark.parametrize("name", ["en_ewt", "tr_imst", "th_tud"])
def test_a_treebanks_text_is_that_of_its_comments(name, data):
    sentences = list(read(data / f"ud/{name}-ud-dev.conllu"))
    for sentence, text in zip(sentences, text_of(sentences), strict=True):
        (comment,) = (each for each in sentence.comments if each.startswith(" text = "))
        assert text.split() == comment.split()[2:]


@pytest.mark.parametrize(
    ("line", "running"),
    [
        ("The owl sleeps. It wakes", True),
        ("Yes, it is", True),
        ("I saw it.", True),
        ("तो घरी गेला, मग", True),
        ('"Go home," he said', True),
        ("我来了。你呢？", True),
        ("ภาษาไทย" * 8, True),
        ("Mr. Li paid 1,000 at Corp. , he said .", False),
        ("Dr. Li in the U.S.", False),
        ("see http://a.org/b?c=d,e", False),
        ("我 来 了 。", False),
    ],
)
def test_running_text_is_read_as_tokens_only_on_demand(line, running, tmp_path):
    (path := tmp_path / "input.txt").write_text(f"{line}\n{line}\n")
    if running:
        with pytest.raises(TreeshiftError, match=r"input\.txt.*format=raw.*format=txt"):
            next(read(path))
    assert [each.words for each in read(path, "txt" if running else None)] == [line.split()] * 2


def test_a_rare_abbreviation_does_not_make_text_running(tmp_path):
    (path := tmp_path / "input.txt").write_text("Acme Corp.\n" + "no marks here\n" * 30)
    assert len(list(read(path))) == 31
