"""A segmenter that reads the low layers of the parser's pretrained encoder."""

import copy
import itertools
import pickle
import random

import pytest
import tokenizers
import torch

from parsers import Parser, train
from parsers.training.segmenter.trainer import (
    SegmenterSettings,
    SegmenterTrainer,
    segmentation_scores,
)
from tests.inflected import SEGMENTER, trees
from tests.parsers.annotators.segments.test_segmenter import MARKED, UNSEEN, odd_text
from tests.parsers.training.watching import SHORT, stopped
from tests.support import SMALL_TRAINER, treeshift, weights
from tests.tiny_encoders import encoder_of, save_encoder
from treebanks import Sentence
from treebanks.formats.raw import text_of, tokens_of

TEXT = "".join(text_of(trees(30, seed=2)))
TUNED = "so it is tuned to them"


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    folder = save_encoder("roberta", tmp_path_factory.mktemp("roberta"))
    encoder = "encoder=pretrained", f"encoder.name={folder}", "encoder.hidden=8"
    return [*SMALL_TRAINER, *SEGMENTER, *encoder, "segmenter.updates=2", "trainer.max_epochs=1"]


@pytest.fixture(scope="module")
def folder(options, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reading") / "model"
    more = "encoder.freeze_layers=1", "segmenter.updates=50", "trainer.max_epochs=3"
    train(trees(400), trees(10, seed=1), overrides=[*options, *more], output=folder)
    return folder


def cuts(parser, text=TEXT):
    return list(parser._segmenter.segments([text]))


def shaken(folder):
    """A segmenter that makes all sorts of decisions, most of them by the encoder's vectors."""
    segmenter = Parser.load(folder, compile=False)._segmenter
    torch.manual_seed(0)
    for each in segmenter.tokenizer.subwords.parameters():
        each += torch.randn_like(each)
    return segmenter


def test_words_that_only_the_encoder_knows_are_found_in_text_without_spaces(tmp_path):
    chance = random.Random(0)
    words = ["".join(each) for each in itertools.product("กขคงจฉชซ", repeat=3)]
    chance.shuffle(words)

    def sentences(vocabulary):
        return [
            Sentence(chance.choices(vocabulary, k=20), misc=["SpaceAfter=No"] * 19 + ["_"])
            for _ in range(60)
        ]

    encoder = encoder_of(save_encoder("bert", tmp_path))
    encoder.transformer.resize_token_embeddings(600, mean_resizing=False)
    pieces = [(each, -1.0) for each in ["<unk>", " ", *words]]
    encoder.subwords.tokenizer = tokenizers.Tokenizer(tokenizers.models.Unigram(pieces, 0))
    known, new, scores = sentences(words[:256]), sentences(words[256:]), {}
    for layers in None, 0:
        torch.manual_seed(0)
        settings = SegmenterSettings(16, 1, 8, 1, layers, learning_rate=0.03)
        trainer = SegmenterTrainer(known, settings, seed=0, encoder=encoder)
        trainer.fit(25, torch.device("cpu"))
        scores[layers] = segmentation_scores(trainer.segmenter, new)["tokens_f1"]
    assert scores[None] > 95 > 50 > scores[0]


def test_the_saved_model_reads_its_encoder_and_holds_it_once(folder):
    parser, gold = Parser.load(folder, compile=False), trees(30, seed=2)
    assert parser._segmenter.sizes.encoder_layers == 1
    assert [tree.words for tree in parser.parse_text(TEXT)] == [tree.words for tree in gold]
    assert not [key for key in parser._segmenter.state_dict() if "transformer" in key]
    tokens = [[each.form for each in tokens_of(tree)] for tree in gold]
    assert [each.words for each in parser.expand_multiwords(tokens)] == [t.words for t in gold]
    assert [each.words for each in parser.expand_multiwords([[], ["\u200b"]])] == [[], ["\u200b"]]


def test_it_uses_the_precision_that_was_asked_for(folder):
    parser = Parser.load(folder, precision="fp32", compile=False)
    assert parser._segmenter.low_layers.precision == "fp32"


def test_a_paragraph_is_cut_alike_wherever_it_stands_and_nothing_is_lost(folder):
    segmenter, chance = shaken(folder), random.Random(0)
    segmenter.tokenizer.block, segmenter.splitter.block = 600, 110
    paragraphs = [odd_text(chance, 10) for _ in range(20)]
    paragraphs += [TEXT.replace("\n", " ") * 2, 20 * MARKED, "<p></p>", "x" * 1_200]
    chance.shuffle(paragraphs)
    alone = [each.forms for text in paragraphs for each in segmenter.segments([text])]
    text = "\n\n".join(paragraphs)
    assert [each.forms for each in segmenter.segments(iter(text))] == alone
    assert UNSEEN.sub("", "".join(itertools.chain(*alone))) == UNSEEN.sub("", text)


def test_a_borrowed_segmenter_brings_its_encoder_along(folder, model, tmp_path):
    expected = cuts(Parser.load(folder, compile=False))
    borrower = Parser.load(model, segmenter=folder, compile=False)
    borrower.save(tmp_path / "saved")
    saved = Parser.load(tmp_path / "saved", compile=False)
    second = Parser.load(model, segmenter=tmp_path / "saved", compile=False)
    for parser in borrower, saved, second, pickle.loads(pickle.dumps(borrower)):
        assert cuts(parser) == expected
    assert cuts(copy.deepcopy(Parser.load(folder, compile=False))) == expected


@pytest.mark.parametrize(
    ("option", "is_tuned"),
    [("freeze_layers=1", False), ("freeze_layers=0", True), ("lora_rank=2", True)],
)
def test_it_is_tuned_again_if_its_layers_are_trained(options, option, is_tuned, caplog):
    caplog.set_level("INFO")
    train(trees(20), trees(5, seed=1), overrides=[*options, f"encoder.{option}"])
    assert (TUNED in caplog.text) == is_tuned


def test_it_recovers_from_a_large_change_in_its_layers(folder, tmp_path):
    harsh = ["encoder.freeze_layers=0", "encoder.learning_rate=0.3", "fine_tuning=full"]
    budget = ["segmenter.updates=40", "segmenter.learning_rate=0.05", "trainer.max_epochs=3"]
    data = trees(400, seed=3), trees(10, seed=1)
    train(*data, overrides=[*SMALL_TRAINER, *harsh, *budget], init=folder, output=tmp_path)
    segmenter = Parser.load(tmp_path, compile=False)._segmenter
    assert min(segmentation_scores(segmenter, trees(30, seed=2)).values()) > 97


@pytest.mark.parametrize("frozen", [0, 1])
def test_one_that_is_not_to_be_trained_stays_only_if_its_layers_do(folder, frozen):
    overrides = [*SMALL_TRAINER, "trainer.max_epochs=1", f"encoder.freeze_layers={frozen}"]
    tuned = train(trees(20), trees(5, seed=1), overrides=overrides, init=folder)
    if frozen:
        assert cuts(tuned) == cuts(Parser.load(folder, compile=False))
    else:
        assert tuned._segmenter is None


@pytest.mark.parametrize("frozen", [0, 1])
def test_a_resumed_run_ends_with_the_same_segmenter(options, frozen, tmp_path):
    more = "data.limit=8", "trainer.batch_tokens=30", f"encoder.freeze_layers={frozen}"
    run = [*options, *more, "trainer.averaging=uniform"]
    treeshift("train", *run, f"output={tmp_path / 'whole'}").succeeds()
    stopped(*run, f"output={tmp_path / 'parts'}", after=1)
    treeshift("train", *run, f"output={tmp_path / 'parts'}", "resume=true").succeeds()
    torch.testing.assert_close(weights(tmp_path / "parts"), weights(tmp_path / "whole"))


def test_layers_that_the_encoder_lacks_are_refused(tmp_path):
    asked = "segmenter.updates=1", "segmenter.encoder_layers=1"
    treeshift("train", *SHORT, *asked, f"output={tmp_path}").fails("segmenter.encoder_layers")
