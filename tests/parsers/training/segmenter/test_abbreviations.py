import random
from dataclasses import replace

import pytest
import torch

from parsers.training.segmenter.abbreviating import Abbreviator
from parsers.training.segmenter.trainer import SegmenterSettings, SegmenterTrainer
from tests.inflected import trees
from treebanks.formats.raw import Gap, Token, tokens_of

SENTENCES = [
    "Bago gebudat Pok. 3 pikoler .",
    "Dubi gemogat gim. 40 bakuler .",
    "Dap. Puma gebigot kakaler .",
    "Mudi gedabot bom. dikuler .",
    "Kabu gepimat mobaler .",
]


def segmenter(updates, sentences=None, **options):
    torch.manual_seed(0)
    settings = SegmenterSettings(16, 2, 24, 3, learning_rate=0.03, **options)
    trainer = SegmenterTrainer(sentences or trees(400), settings, seed=0)
    trainer.fit(updates, torch.device("cpu"))
    return trainer.segmenter


def cut(segmenter, sentences):
    text = " ".join(sentences).replace(" .", ".")
    return [" ".join(each.forms) for each in segmenter.segments([text])]


@pytest.mark.parametrize("share", [0, 0.3])
def test_invented_abbreviations_teach_it_those_that_its_treebank_lacks(share):
    found = cut(segmenter(100, abbreviations=share), SENTENCES)
    assert (found == SENTENCES) == bool(share), found


def test_unlabelled_text_teaches_it_abbreviations(tmp_path):
    (tmp_path / "a.txt").write_text("Bago gebudat Pok. 3 ka dubi ka mi ka Puma la ko mo.\n" * 60)
    taught = segmenter(1, text=str(tmp_path / "a.txt"))
    taught.tokenizer.cuts_words = True
    for stage in taught.tokenizer, taught.splitter:  # They would end all, but for the list.
        stage.labeller.output.bias[0] = 1e6
    assert cut(taught, ["Pok. Puma"])[0] == "Pok. P"
    assert cut(taught, ["Pok. Dubi"])[0] == cut(taught, ["Pik. Puma"])[0] == "P"


def test_they_follow_a_treebank_that_splits_off_the_full_stop():
    sentences = [tokens_of(each) for each in trees(20)]
    split = [Token("dr", Gap.NONE), Token(".", Gap.SPACE), *sentences[0]]
    for more, keeps in ([], True), ([split], False):
        abbreviator = Abbreviator(sentences + more, random.Random(0))
        forms = {t.form for each in sentences for t in abbreviator.with_abbreviation(each)}
        assert any(form.endswith(".") for form in forms - {"."}) == keeps


def test_a_treebank_without_full_stops_gets_none():
    bare = [tokens_of(replace(each, comments=[]))[:-1] for each in trees(20)]
    assert not Abbreviator(bare, random.Random(0)).applies
