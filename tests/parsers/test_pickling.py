"""Moving a parser to other processes, as `multiprocessing`, `datasets` and Spark do."""

import copy
import multiprocessing
import pickle
from operator import methodcaller
from unittest import mock

import datasets
import pytest
import torch

from parsers import Blend, Parser
from parsers.parser import _device_for
from tests.inflected import trained
from tests.support import sample, untrained
from tests.tiny_encoders import save_encoder

SENTENCES = [tree.words for tree in sample(split="dev")[:6]]


@pytest.fixture(scope="module")
def parsers(model, tmp_path_factory):
    folder = save_encoder("bert", tmp_path_factory.mktemp("bert"), hidden_size=256)
    encoder = "encoder=pretrained", f"encoder.name={folder}", "encoder.checkpointing=true"
    pretrained = Parser(untrained({"type": "swap"}, size=4, overrides=encoder)[0], compile="auto")
    return {
        "compiled": Parser.load(model, compile=True),
        "uncompiled": Parser.load(model, precision="fp32", compile=False),
        "pretrained": pretrained,
        "templates": Parser(untrained({"type": "arc_eager"}, "templates")[0]),
        "phrases": Parser(untrained({"type": "in_order"}, "stack_lstm")[0]),
        "blend": Blend([Parser.load(model), pretrained]),
    }


def written(trees):
    return [tree.draw() for tree in trees]


def test_a_copy_gives_the_same_trees_and_use_does_not_change_the_pickle(parsers):
    for name, parser in parsers.items():
        unused = pickle.dumps(parser)
        expected = written(parser.parse(SENTENCES))
        assert pickle.dumps(parser) == unused, name  # `datasets` finds its cached results by this.
        for each in pickle.loads(unused), copy.deepcopy(parser):
            assert written(each.parse(SENTENCES)) == expected, name


def test_a_copy_keeps_the_segmenter_and_the_calibration(parsers):
    text = "The cats walked. A dog jumps."
    assert copy.deepcopy(trained()).parse_text(text) == trained().parse_text(text)
    one, other = parsers["uncompiled"], copy.deepcopy(parsers["uncompiled"])
    assert one.parse(SENTENCES, confidence=True) == other.parse(SENTENCES, confidence=True)


def test_a_spawned_process_gives_the_same_trees(parsers):
    parse = methodcaller("parse", SENTENCES)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.map(parse, parsers.values())
    assert list(map(written, found)) == [written(parse(each)) for each in parsers.values()]


def test_datasets_maps_a_parser_in_several_processes(parsers):
    def add_heads(batch):
        return {"heads": [tree.heads for tree in parser.parse(batch["words"])]}

    parser, table = parsers["blend"], datasets.Dataset.from_dict({"words": SENTENCES})
    found = table.map(add_heads, batched=True, num_proc=2)
    assert list(found["heads"]) == add_heads({"words": SENTENCES})["heads"]


@pytest.mark.parametrize(("asked", "notices"), [("auto", 0), ("cuda:7", 1)])
def test_a_worker_chooses_its_own_device(model, asked, notices, caplog):
    with mock.patch("parsers.parser.choose_device", return_value=torch.device("cpu")):
        parser = Parser.load(model, device=asked, compile=False)
    data = pickle.dumps(Blend([parser]))
    with mock.patch("parsers.parser._device_for", wraps=_device_for) as choose:
        worker = pickle.loads(data)
    assert choose.call_args_list[0].args[1] == asked
    assert caplog.text.count("cannot use device=cuda:7") == notices
    assert worker.parse(SENTENCES) == parser.parse(SENTENCES)
    assert asked.encode() in pickle.dumps(worker)
