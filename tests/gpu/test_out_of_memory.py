"""What happens when a GPU's memory runs out. A CPU raises the error here, at a chosen size."""

import pytest
import torch
from safetensors.torch import load_file

from parsers import Parser
from parsers.encoders.bilstm import BiLSTMEncoder
from parsers.training.records.checkpoint import read_state
from tests.parsers.training.watching import SHORT, after_each_update
from tests.support import NO_CHANCE, sample, treeshift

ERROR = "CUDA out of memory. Tried to allocate 2.00 GiB"


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.fixture
def room(monkeypatch):
    """`room.sentences` is how many the encoder can take at once."""
    forward = BiLSTMEncoder.forward

    def limited(encoder, sentences):
        if len(sentences) > limited.sentences:
            limited.failures += 1
            raise torch.OutOfMemoryError(ERROR)
        return forward(encoder, sentences)

    limited.sentences, limited.failures = 10**9, 0
    monkeypatch.setattr(BiLSTMEncoder, "forward", limited)
    return limited


def test_parsing_takes_smaller_groups_and_gives_the_same_trees(model, room):
    parser, sentences = Parser.load(model, compile=False), [t.words for t in sample()[:7]]
    expected, room.sentences = parser.parse(sentences, confidence=True), 2
    assert parser.parse(sentences, confidence=True) == expected
    assert room.failures


@pytest.mark.parametrize("objective", ["local", "max_violation"])
def test_an_update_is_taken_in_parts_and_gives_the_same_weights(objective, room, tmp_path):
    options = *SHORT, *NO_CHANCE, f"objective={objective}", "trainer.batch_tokens=40"
    options += ("objective.lookahead=1", "search.beam=2") * (objective != "local")
    treeshift("train", *options, f"output={tmp_path}/whole").succeeds()
    room.sentences = 2
    assert " parts" in treeshift("train", *options, f"output={tmp_path}/parts").succeeds().err
    whole, parts = (load_file(tmp_path / run / "weights.safetensors") for run in ("whole", "parts"))
    # One update moves a weight by about 1e-2.
    assert torch.cat([(whole[name] - parts[name]).flatten() for name in whole]).abs().mean() < 1e-4


def test_a_run_that_cannot_go_on_says_why_and_keeps_its_updates(room, tmp_path):
    with after_each_update(lambda *_: setattr(room, "sentences", 0)):
        treeshift("train", *SHORT, f"output={tmp_path}").fails("out of memory", "resume=true")
    assert read_state(tmp_path).updates == 1
    room.sentences = 10**9
    log = treeshift("train", *SHORT, f"output={tmp_path}", "resume=true").succeeds().err
    assert "Resuming after 1 updates" in log


@pytest.mark.parametrize(
    "error", [torch.OutOfMemoryError(ERROR), RuntimeError("CUDA error: out of memory")]
)
def test_it_is_not_taken_for_damage_or_for_a_missing_device(error, model, monkeypatch, tmp_path):
    treeshift("train", *SHORT, f"output={tmp_path}").succeeds()
    for name, command in [
        (
            "parsers.training.records.checkpoint.read_tensors",
            ("train", *SHORT, f"output={tmp_path}", "resume=true", "trainer.max_epochs=2"),
        ),
        ("torch.nn.Module.load_state_dict", ("parse", f"model={model}", "input=-")),
        ("torch.zeros", ("train", *SHORT, f"output={tmp_path}/other")),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(name, raising(error))
            treeshift(*command).fails("the GPU has run out of memory")


@pytest.mark.gpu
def test_a_real_shortage_is_survived(gpu, model):
    if not gpu.is_real:
        pytest.skip("the stand-in has no allocator")
    parser, sentences = Parser.load(model, gpu.name, compile=True), [t.words for t in sample()] * 15
    expected = Parser.load(model, gpu.name, compile=False).parse(sentences, beam=16)
    torch.cuda.empty_cache()
    before, total = torch.cuda.memory_stats()["num_ooms"], torch.cuda.mem_get_info()[1]
    torch.cuda.set_per_process_memory_fraction((torch.cuda.memory_reserved() + 150e6) / total)
    try:
        found = parser.parse(sentences, beam=16)
    finally:
        torch.cuda.set_per_process_memory_fraction(1.0)
    assert torch.cuda.memory_stats()["num_ooms"] > before
    assert sum(a == b for a, b in zip(found, expected, strict=True)) > 0.99 * len(sentences)
