import lzma
import textwrap

import pytest

from parsers.inference.reading import BadData, Reading
from parsers.training.distillation import text as unlabelled
from parsers.training.distillation.text import Running, Tokenized, read_pieces
from parsers.training.segmenter.spacing import spaced_like
from tests.support import sample
from treebanks import Sentence, write
from treebanks.errors import TreeshiftError
from treebanks.formats.raw import text_of

PROSE = "The letter came, and nobody opened it. Omar waited there, although it rained. "
TOKENIZED = "The letter came , and Prof. Ada opened it .\n\nOmar waited .\n"


def test_each_file_is_read_as_what_it_is(tmp_path, caplog):
    wrapped = textwrap.fill(PROSE * 3, 30)
    (tmp_path / "a.txt.xz").write_bytes(lzma.compress(wrapped.replace("\n", "\r\n").encode()))
    (tmp_path / "b.txt").write_text(TOKENIZED, encoding="utf-8-sig")
    write(sample()[:3], tmp_path / "c.conllu.gz")
    files = sorted(map(str, tmp_path.iterdir()))
    running, lines, trees = read_pieces(Reading(), files, "auto", None)
    assert running == Running(wrapped, len(wrapped.split()), "space")
    assert [each.words for each in lines.content] == [
        line.split() for line in TOKENIZED.splitlines() if line
    ]
    assert [(type(each), each.words) for each in trees.content] == [
        (Sentence, each.words) for each in sample()[:3]
    ]
    assert not [each for each in caplog.records if each.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("format", "text", "kind", "line_breaks"),
    [
        ("tokenized", PROSE, Tokenized, None),
        ("raw", TOKENIZED, Running, "space"),
        ("lines", "<p>It looks like markup.</p>", Running, "only"),
    ],
)
def test_the_user_can_say_what_a_file_is(tmp_path, format, text, kind, line_breaks):
    (tmp_path / "text").write_text(text)
    (piece,) = read_pieces(Reading(), str(tmp_path / "text"), format, None)
    assert (type(piece), getattr(piece, "line_breaks", None)) == (kind, line_breaks)


def test_running_text_is_cut_between_paragraphs_and_nothing_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(unlabelled, "_WORDS_IN_A_PIECE", 30)
    paragraph = textwrap.fill(PROSE * 2, 30)
    (tmp_path / "a.txt").write_text("\n\n".join([paragraph] * 7))
    pieces = read_pieces(Reading(), str(tmp_path / "a.txt"), "auto", None)
    found = [each.content.strip().split("\n\n") for each in pieces]
    assert found == [[paragraph] * size for size in (2, 2, 2, 1)]
    assert read_pieces(Reading(), str(tmp_path / "a.txt"), "auto", 60) == pieces[:2]


def test_bad_text_is_refused_or_skipped(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("\n")
    with pytest.raises(TreeshiftError, match="no text"):
        read_pieces(Reading(), str(path), "auto", None)
    path.write_text("It rains .\n" + "word " * 30_000)
    with pytest.raises(TreeshiftError, match=r"a\.txt.*2.*30,000 words"):
        read_pieces(Reading(), str(path), "auto", None)
    (piece,) = read_pieces(Reading(data=BadData("skip")), str(path), "auto", None)
    assert piece.words == 3


def test_a_treebank_without_spacing_takes_that_of_the_text():
    words = "`` Wild - type mice -LRB- 5 % -RRB- do n't , and a + b '' .".split()
    text = "A well-known 7% can't, and 2 + 2."
    written = "".join(text_of(spaced_like(text, [Sentence(words)])))
    assert written == '"Wild-type mice (5%) don\'t, and a + b". '
    recorded = [Sentence(["a", "+", "b", "-", "c"], misc=["SpaceAfter=No", *"____"])]
    assert spaced_like(text, recorded) == recorded


def test_every_text_of_a_folder_is_read(tmp_path):
    for name in "a.html", "b.md", "c", ".hidden/d.txt":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"<p>{PROSE}</p>" if name == "a.html" else PROSE)
    write(sample()[:3], tmp_path / "e.conllu")
    pieces = read_pieces(Reading(), str(tmp_path), "auto", None)
    assert list(map(type, pieces)) == [Running, Running, Running, Tokenized]
