import copy
import itertools
import random
import sys
import unicodedata
from unittest import mock

import pytest
import regex
import torch

from parsers.annotators.segments.characters import Characters, inside_words
from parsers.annotators.segments.segmenter import LONGEST_SENTENCE
from parsers.annotators.segments.tokenizer import LONGEST_TOKEN
from parsers.training.segmenter.trainer import SegmenterSettings, SegmenterTrainer
from tests.inflected import rebuilt, trained, trees, validate
from treebanks import Sentence, read, write
from treebanks.formats.conll import format_conllu
from treebanks.formats.raw import text_of

SPACES = [chr(code) for code in range(sys.maxunicode + 1) if chr(code).isspace()]
AWKWARD = ["\r\n", "\n\n", "\n \t\n", "\0", "\ud800", "\ufeff", "\u200b", "\u0301", *"|\\_#=."]
UNSEEN = regex.compile(r"[\s\p{Cc}\p{Cs}\p{Default_Ignorable_Code_Point}]")
WORDS = ["zum", "Zum", "bodune", "10 000", "10\n000", "10\u00a0000", "\\s", "SpaceAfter=No"]
MARKED = '<p>See <a href="/b c">**ﬁne**</a> www.kite.org/a_(b).[12] 🇳🇴🇸🇪 Du\u00adbi… </p>'


def odd_text(chance, size):
    def piece():
        code = chance.randrange(chance.choice([0x80, 0x3000, sys.maxunicode + 1]))
        return chance.choice(chance.choice([[" "], SPACES, AWKWARD, WORDS, [chr(code)]]))

    return "".join(piece() for _ in range(size)) + "a" + chance.choice(["", *SPACES])


def shaken(noise):
    """A segmenter that makes all sorts of decisions."""
    segmenter = copy.deepcopy(trained()._segmenter)
    torch.manual_seed(0)
    for weights in segmenter.parameters():
        weights += noise * torch.randn_like(weights)
    return segmenter


def found(text):
    return [list(each.forms) for each in trained()._segmenter.segments([text])]


def test_it_learns_tokens_sentences_and_words():
    gold = trees(40, seed=2)
    parsed = trained().parse_text("".join(text_of(gold)))
    assert [(t.words, t.extra_lines) for t in parsed] == [(t.words, t.extra_lines) for t in gold]


def test_a_multiword_token_gives_its_words_its_capitals_and_offsets():
    (tree,) = trained().parse_text("Bago gebudat Zum pikone.")
    assert tree.words[2:6] == ["Zu", "dem", "piko", "ne"]
    assert tree.offsets[1:] == [(5, 12), (13, 16), (13, 16), (17, 23), (17, 23), (23, 24)]


@pytest.mark.parametrize("blank", ["\n\n", "\r\n\r\n", " \n\t \n ", "\r\r", "\u2029"])
def test_a_blank_line_ends_a_sentence(blank):
    assert found(f"Bago gebudat 10{blank}000 pikoler.") == [
        ["Bago", "gebudat", "10"],
        ["000", "pikoler", "."],
    ]


@pytest.mark.parametrize("end", ["\n", "\r\n", " \r\n  "])
def test_a_line_break_is_a_space(end):
    text = "Bago gebudat 10 000 pikoler. Dubi gemogat bakuler."
    wrapped = trained().parse_text(text.replace(" ", end))
    assert [tree.words for tree in wrapped] == found(text)
    assert found(text)[0][2] == "10 000"


@pytest.mark.parametrize("noise", [0, 0.5])
def test_no_character_is_lost(noise, tmp_path):
    segmenter, chance = shaken(noise), random.Random(noise)
    for size in [*range(30), 3_000]:
        text = odd_text(chance, size)
        sentences = [each.sentence(1) for each in segmenter.segments([text])]
        write(sentences, tmp_path / "out.conllu")
        assert rebuilt((tmp_path / "out.conllu").read_bytes().decode()) == text
        assert [s.words for s in read(tmp_path / "out.conllu")] == [s.words for s in sentences]
        spans = sorted({span for each in sentences for span in each.offsets})
        kept = "".join(text[start:end] for start, end in spans)
        assert UNSEEN.sub("", text) == UNSEEN.sub("", kept)


def test_the_output_is_valid_ud(tmp_path):
    text = odd_text(random.Random(0), 3_000).replace("SpaceAfter=No", "")
    write(trained().parse_text(unicodedata.normalize("NFC", text)), tmp_path / "out.conllu")
    validate(tmp_path / "out.conllu")


def test_the_result_does_not_depend_on_where_pieces_or_blocks_end():
    segmenter, chance = shaken(0.3), random.Random(1)
    text = odd_text(chance, 1_500) + "".join(text_of(trees(20))) + 40 * MARKED + "x" * 1_200
    expected = list(segmenter.segments([text]))
    cuts = [0, *sorted(chance.choices(range(len(text)), k=500)), len(text)]
    assert list(segmenter.segments(text[a:b] for a, b in itertools.pairwise(cuts))) == expected
    segmenter.tokenizer.block, segmenter.splitter.block = 501, 110
    assert list(segmenter.segments([text])) == expected


def test_a_paragraph_is_cut_alike_wherever_it_stands():
    segmenter, chance = shaken(0.5), random.Random(2)
    paragraphs = [odd_text(chance, 10) for _ in range(30)]
    alone = [each.forms for text in paragraphs for each in segmenter.segments([text])]
    assert [each.forms for each in segmenter.segments(["\n\n".join(paragraphs)])] == alone


def test_the_network_skips_the_letters_of_words_and_decides_the_rest_as_before():
    segmenter, chance = shaken(0.5), random.Random(3)
    tokenizer = segmenter.tokenizer
    text = odd_text(chance, 300) + "".join(text_of(trees(40)))
    characters = Characters.of(text)
    codes, gaps = characters.codes, characters.gaps
    assert not tokenizer.cuts_words
    tokenizer.spaced_words = False
    with mock.patch.object(tokenizer.labeller, "forward", wraps=tokenizer.labeller.forward) as run:
        some, _ = tokenizer._predict(codes, gaps)
    assert len(run.call_args.args[0]) < 0.7 * len(codes)
    tokenizer.cuts_words = True
    every, _ = tokenizer._predict(codes, gaps)
    assert some.any()
    assert some.tolist() == (every & ~inside_words(codes, gaps) & (gaps == 0)).tolist()


def test_a_treebank_that_cuts_words_keeps_the_network_for_them():
    words = Sentence(["We", "do", "n't", "."], misc=["_", "SpaceAfter=No", "SpaceAfter=No", "_"])
    trainer = SegmenterTrainer([*trees(20), words], SegmenterSettings(8, 1, 8, 1), seed=0)
    assert trainer.segmenter.tokenizer.cuts_words


def test_an_accent_or_the_rest_of_an_emoji_is_never_cut_off():
    segmenter = shaken(0)
    segmenter.tokenizer.labeller.output.bias.fill_(1e6)
    signs = ["e\u0301", "👩🏽\u200d🔬", "❤\ufe0f", "a"]
    assert [form for each in segmenter.segments(signs) for form in each.forms] == signs


@pytest.mark.parametrize(
    ("piece", "missing"), [("ab ", "sentence end in 1,000 tokens"), ("a", "token end in 500")]
)
def test_endless_text_is_cut_as_it_streams(piece, missing, caplog):
    segmenter = shaken(0)
    for stage in segmenter.tokenizer, segmenter.splitter:
        stage.labeller.output.bias.fill_(-1e6)
    segmenter.tokenizer.spaced_words, segmenter.splitter.block = False, 100
    endless = segmenter.segments(itertools.repeat(piece * 999))
    for segment in itertools.islice(endless, 2):
        assert len(segment.forms) == LONGEST_SENTENCE
        assert set(segment.forms) <= {"ab", "a" * LONGEST_TOKEN}
    assert caplog.text.count(missing) == 1


def test_white_space_alone_has_no_sentences():
    assert trained().parse_text("") == trained().parse_text(" \n\n") == []


def test_text_may_come_in_pieces():
    pieces = ["Bago geb", "", "udat pikoler. Dubi ", "gemogat bakuler."]
    streamed = list(map(format_conllu, trained().stream_text(iter(pieces))))
    assert streamed == list(map(format_conllu, trained().parse_text("".join(pieces))))
    assert len(streamed) == 2
