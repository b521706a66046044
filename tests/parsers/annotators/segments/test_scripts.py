"""Scripts without spaces, forms of two widths, and optional vowel points."""

import random

import pytest
import torch

from parsers.annotators.segments.mwt_expander import as_written
from parsers.annotators.segments.running_on import running_text
from parsers.annotators.typography import Typography
from parsers.training.segmenter.trainer import SegmenterSettings, SegmenterTrainer
from tests.inflected import rebuilt
from treebanks import Sentence
from treebanks.dependency import DependencyTree
from treebanks.formats.conll import format_conllu

NOUNS = ["先生", "新聞", "手紙", "ガス", "母", "كتب", "ספר"]


def document(*words):
    """As in Japanese GSD, the last token has no `SpaceAfter=No`."""
    misc = ["SpaceAfter=No"] * (len(words) - 1) + ["_"]
    return Sentence(list(words), misc=misc, comments=[" newdoc"])


@pytest.fixture(scope="module")
def segmenter():
    pick = random.Random(0).choice
    treebank = [
        document(pick(NOUNS), "は", "、", pick(NOUNS), "を", "読む", pick("。。！"))
        for _ in range(200)
    ]
    torch.manual_seed(0)
    trainer = SegmenterTrainer(treebank, SegmenterSettings(16, 2, 16, 2, learning_rate=0.03), 0)
    trainer.fit(40, torch.device("cpu"))
    return trainer.segmenter


@pytest.mark.parametrize(
    "text",
    [
        "先生|は|、|新聞|を|読む|。/母|は|、|手紙|を|読む|。",
        "先生|は|、|ガス|を|読む|！/母|は|、|手紙|を|読む|。",
        "先生|は|､|ｶﾞｽ|を|読む|!/母|は|、|手紙|を|読む|｡",
        "كَتَبَ|は|、|كتــبـ|を|読む|。/סֵפֶר|は|、|手紙|を|読む|。",
    ],
)
def test_the_cuts_are_the_same_however_the_text_is_typed(segmenter, text):
    found = segmenter.segments([text.replace("|", "").replace("/", "")])
    assert "/".join("|".join(each.forms) for each in found) == text


@pytest.mark.parametrize("line_break", ["\n", "\r\n", "\n  "])
def test_a_line_break_is_no_boundary_and_is_kept(segmenter, line_break):
    text = line_break.join("先生は、新聞を読む。")
    (found,) = (each.sentence(1) for each in segmenter.segments([text]))
    assert found.words == ["先生", "は", "、", "新聞", "を", "読む", "。"]
    assert rebuilt(format_conllu(DependencyTree.over(found, [0] * 7, ["root"] * 7))) == text


def test_a_line_break_still_ends_a_sentence_if_asked_to(segmenter):
    assert [each.forms for each in segmenter.segments(["新\n聞"], "end")] == [["新"], ["聞"]]


def test_a_full_width_mark_is_no_part_of_an_address(segmenter):
    (found,) = segmenter.segments(["https://example.org/a（b）"], "only")
    assert found.forms[0] == "https://example.org/a"


def test_the_words_of_a_multiword_token_keep_their_points():
    unpointed = Typography("בספר".count)
    assert as_written("בְּסֵפֶר", ["ב", "ספר"], unpointed) == ["בְּ", "סֵפֶר"]


def test_a_treebank_with_spaces_has_one_between_its_sentences():
    spaced = Sentence(["a", ",", "b", "."], misc=["SpaceAfter=No", "_", "SpaceAfter=No", "_"])
    assert "".join(running_text([spaced] * 2)) == "a, b. a, b. "
    assert "".join(running_text([document("母", "は", "。")] * 20)) == "母は。" * 20
