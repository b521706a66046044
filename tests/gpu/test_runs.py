"""Whole runs on a GPU. They need no network, and neither wandb nor `datasets`."""

import os
import pickle
import socket
import subprocess
import sys

import pytest
import torch
from safetensors.torch import load_file

from parsers import Parser
from parsers.compiling.cuda_graphs import Graph
from parsers.runtime.torch_defaults import usual_torch_defaults
from tests import inflected
from tests.parsers.training.watching import after_each_update, stopped
from tests.support import (
    CHECKOUT,
    NO_CHANCE,
    SMALL_TRAINER,
    TINY,
    metrics,
    report,
    sample,
    treeshift,
)
from tests.tiny_encoders import save_encoder
from treebanks import write

pytestmark = pytest.mark.gpu
SENTENCES = [tree.words for tree in sample(split="dev")[:20]]
BRIEF = *TINY, "data.limit=40", "trainer.max_epochs=3", "trainer.min_evaluations=1"
LONGER = *BRIEF, "data.limit=80", "trainer.max_epochs=8"
STACK = "system=arc_hybrid_swap", "scorer=stack_lstm", "scorer.state=16"


@pytest.fixture
def replays(monkeypatch):
    """Gets an entry for each step that is replayed."""
    steps, replay = [], Graph.replay
    monkeypatch.setattr(Graph, "replay", lambda graph: (steps.append(1), replay(graph)))
    return steps


def train(gpu, folder, *options):
    """Returns the final scores on the dev set."""
    with gpu:
        return report("train", *options, f"device={gpu.name}", f"output={folder}")


def losses(folder):
    return [line["train/loss"] for line in metrics(folder) if "train/loss" in line]


def agree_with_the_cpu(gpu, folder, **options):
    """Rounding differs between the devices, which may tip a close decision."""
    with gpu:
        ours = Parser.load(folder, gpu.name, "fp32", compile=True).parse(SENTENCES, **options)
    theirs = Parser.load(folder, "cpu", "fp32", compile=False).parse(SENTENCES, **options)
    return sum(a == b for a, b in zip(ours, theirs, strict=True)) >= len(SENTENCES) - 1


def test_training_follows_the_cpus_losses(gpu, tmp_path):
    options = *BRIEF, *NO_CHANCE, *STACK, "encoder.characters=8", "trainer.optimizer=adamw"
    train(gpu, tmp_path / "gpu", *options)
    treeshift("train", *options, "device=cpu", f"output={tmp_path}/cpu").succeeds()
    assert losses(tmp_path / "gpu") == pytest.approx(losses(tmp_path / "cpu"), rel=0.01)


@pytest.mark.parametrize("compile", ["false", "true"])
@pytest.mark.parametrize(
    "options",
    [
        ("objective=local", "oracle=dynamic", "oracle.temperature=1", "trainer.subtree_swap=0.2"),
        ("objective=max_violation", "oracle=dynamic", "search.beam=2"),
        ("objective=early_update", "search.beam=2", "objective.lookahead=1"),
        ("objective=global", "search.beam=2"),
    ],
    ids=lambda options: options[0],
)
def test_each_objective_learns(gpu, options, compile, replays, tmp_path):
    scores = train(gpu, tmp_path, *LONGER, *STACK, *options, f"trainer.compile={compile}")
    assert scores["uas"] > 50
    assert bool(replays) == (compile == "true")


@pytest.mark.parametrize("scorer", ["transformer", "templates"])
def test_the_other_scorers_learn_and_parse_as_on_the_cpu(gpu, scorer, tmp_path):
    small = [each for each in LONGER if scorer != "templates" or not each.startswith("scorer.")]
    assert train(gpu, tmp_path, *small, f"scorer={scorer}", "trainer.compile=true")["uas"] > 50
    assert agree_with_the_cpu(gpu, tmp_path)


@pytest.mark.parametrize(("preset", "score"), [("ud_fast", "las"), ("ptb", "f1"), ("tiger", "f1")])
def test_a_preset_learns_in_bfloat16_and_parses_as_on_the_cpu(gpu, preset, score, tmp_path):
    budget = "trainer.max_updates=120", "trainer.min_batches=10", "trainer.min_evaluations=1"
    options = f"experiment={preset}", "trainer.precision=bf16", "segmenter.updates=0"
    assert train(gpu, tmp_path, *options, *budget, "trainer.calibration_words=100")[score] > 50
    assert agree_with_the_cpu(gpu, tmp_path, beam=2)


def test_a_stopped_run_resumes_to_the_weights_of_an_unbroken_one(gpu, tmp_path):
    options = *BRIEF, "oracle=dynamic", "oracle.lookahead=1", "trainer.averaging=exponential"
    options += "trainer.compile=true", "trainer.optimizer=muon"
    train(gpu, tmp_path / "whole", *options)
    with gpu:
        stopped(*options, f"device={gpu.name}", f"output={tmp_path}/parts", after=2)
    train(gpu, tmp_path / "parts", *options, "resume=true")
    whole, parts = (load_file(tmp_path / run / "weights.safetensors") for run in ("whole", "parts"))
    # A GPU adds gradients in no fixed order. One update moves a weight by about 1e-2.
    assert torch.cat([(whole[name] - parts[name]).flatten() for name in whole]).abs().mean() < 5e-4


@pytest.mark.parametrize("option", ["encoder.checkpointing=true", "encoder.lora_rank=2"])
def test_a_pretrained_encoder_is_fine_tuned_in_bfloat16(gpu, option, tmp_path):
    encoder = save_encoder("roberta", tmp_path / "roberta", hidden_size=256)
    options = "encoder=pretrained", f"encoder.name={encoder}", "encoder.hidden=16", option
    budget = "data.limit=60", "trainer.max_epochs=5", "trainer.precision=bf16"
    assert train(gpu, tmp_path / "run", *SMALL_TRAINER, *options, *budget)["uas"] > 50
    name = "encoder.layer.1.attention.self.value.weight"
    tuned = load_file(tmp_path / "run/weights.safetensors")[f"encoder.transformer.{name}"]
    assert not tuned.equal(load_file(encoder / "model.safetensors")[name])
    assert agree_with_the_cpu(gpu, tmp_path / "run")


def test_a_side_network_learns_beside_a_pretrained_encoder(gpu, tmp_path):
    encoder = "encoder=pretrained", f"encoder.name={save_encoder('bert', tmp_path / 'bert')}"
    side = "encoder.hidden=16", "encoder.side_layers=1", "encoder.side_updates=1"
    budget = "data.limit=60", "trainer.max_epochs=5"
    assert train(gpu, tmp_path / "run", *SMALL_TRAINER, *encoder, *side, *budget)["uas"] > 50
    assert agree_with_the_cpu(gpu, tmp_path / "run")


def test_one_model_learns_two_treebanks(gpu, tmp_path):
    write(sample()[:60], tmp_path / "a.conllu")
    write(inflected.trees(60), tmp_path / "b.conllu")
    data = f"data.train={{a:{tmp_path}/a.conllu,b:{tmp_path}/b.conllu}}"
    scores = train(gpu, tmp_path / "run", *LONGER, data, "trainer.compile=true")
    assert min(scores["a/uas"], scores["b/uas"]) > 50


@pytest.mark.parametrize("kind", ["lookahead=1", "generative=true"])
def test_a_parser_that_reads_word_by_word_learns_and_reads_as_on_the_cpu(gpu, kind, tmp_path):
    options = "system=arc_eager", "encoder=lstm", "search.beam=4", kind
    assert train(gpu, tmp_path, *LONGER, *options)["uas"] > 50

    def trees_on(device):
        reader = Parser.load(tmp_path, device, "fp32", compile=False).start()
        return [reader.feed(word).tree for word in SENTENCES[0]], reader.finish()

    with gpu:
        ours = trees_on(gpu.name)
    assert ours == trees_on("cpu")


def test_a_student_learns_from_a_teacher(gpu, model, tmp_path):
    (text := tmp_path / "text.txt").write_text("".join(f"{' '.join(t.words)}\n" for t in sample()))
    options = f"teacher={model}", f"data.unlabelled={text}", "data.train_limit=10"
    with_teacher = train(gpu, tmp_path / "student", *TINY, "trainer.max_epochs=3", *options)
    alone = train(gpu, tmp_path / "alone", *TINY, "trainer.max_epochs=3", options[-1])
    assert with_teacher["las"] > alone["las"] + 10


def test_raw_text_lemmas_confidence_and_kept_arcs_are_the_cpus(gpu, tmp_path):
    write(trees := inflected.trees(60), path := tmp_path / "train.conllu")
    options = f"data.train={path}", *inflected.SEGMENTER, "segmenter.updates=60"
    options += "trainer.calibration_words=100", "trainer.max_epochs=15"
    train(gpu, tmp_path / "run", *inflected.BRIEF, *options)
    text = " ".join(" ".join(tree.words) for tree in trees[:3])

    def trees_on(device, compile):
        parser = Parser.load(tmp_path / "run", device, "fp32", compile=compile)
        sure = parser.parse([each.words for each in trees[:3]], confidence=True)
        return parser.parse_text(text), parser.parse(trees[:3], keep=["heads"]), sure

    with gpu:
        on_gpu = trees_on(gpu.name, compile=True)
    on_cpu = trees_on("cpu", compile=False)
    assert on_gpu[:2] == on_cpu[:2]
    for ours, theirs in zip(on_gpu[2], on_cpu[2], strict=True):
        assert ours.confidence == pytest.approx(theirs.confidence, abs=0.05)


def test_a_pickle_opens_in_a_process_without_a_gpu(gpu, model):
    with gpu:
        parser = Parser.load(model, gpu.name, "fp32", compile=True)
        heads = [tree.heads for tree in parser.parse(SENTENCES[:3])]
        assert [t.heads for t in pickle.loads(pickle.dumps(parser)).parse(SENTENCES[:3])] == heads
    program = f"""
import pickle, sys
print([tree.heads for tree in pickle.load(sys.stdin.buffer).parse({SENTENCES[:3]})])
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", program],
        input=pickle.dumps(parser),
        env=os.environ | {"CUDA_VISIBLE_DEVICES": ""},
        cwd=CHECKOUT,
    )
    assert printed.decode().strip() == str(heads)


# NCCL refuses two processes on one GPU, so they join through gloo, as if on two machines.
RANK = """
import os, sys, torch
from safetensors.torch import save_file
from parsers.commands.main import main
from parsers.training.loop.trainer import Trainer

def watched_fit(self, *arguments, fit=Trainer.fit):
    fit(self, *arguments)
    weights = {name: each.cpu().clone() for name, each in self.model.state_dict().items()}
    save_file(weights, f"{sys.argv[1]}/weights{os.environ['RANK']}")

Trainer.fit = watched_fit
torch.distributed.init_process_group("gloo")
sys.exit(main(["train", f"output={sys.argv[1]}/run", *sys.argv[2:]]))
"""


def test_two_processes_that_share_the_gpu_end_with_the_same_weights(gpu, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        group = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(server.getsockname()[1])}
    group |= {"WORLD_SIZE": "2", "LOCAL_WORLD_SIZE": "1", "LOCAL_RANK": "0"}
    options = *BRIEF, "oracle=dynamic", "trainer.compile=true", f"device={gpu.name}"
    command = [sys.executable, "-c", RANK, tmp_path, *options]
    ranks = [
        subprocess.Popen(command, env=os.environ | group | {"RANK": rank}, cwd=CHECKOUT)
        for rank in "01"
    ]
    try:
        assert [each.wait(timeout=90) for each in ranks] == [0, 0]
    finally:
        for each in ranks:
            each.kill()
    weights = (load_file(tmp_path / f"weights{rank}") for rank in "01")
    torch.testing.assert_close(*weights, atol=0, rtol=0)


def test_an_lstm_computes_in_full_float32(gpu, tmp_path):
    if not gpu.is_real:
        pytest.skip("the stand-in has no cuDNN")
    torch.manual_seed(0)
    lstm, words = torch.nn.LSTM(256, 256), torch.randn(20, 64, 256)
    with usual_torch_defaults(), torch.no_grad():
        exact = lstm(words)[0]
        found = lstm.to(gpu.name)(words.to(gpu.name))[0].cpu()
    torch.testing.assert_close(found, exact, atol=2e-5, rtol=0)  # TF32 is off by about 1e-4.
    types = set()

    def watch(learner, batches):
        first = learner.model.encoder.lstm.rightward[0]
        first.register_forward_hook(lambda *call: types.add(call[-1][0].dtype))

    with after_each_update(watch):
        train(gpu, tmp_path, *BRIEF, "trainer.precision=bf16")
    assert types == {torch.float32}
