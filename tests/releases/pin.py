"""Pins a release: `python -m tests.releases.pin tests/releases/format_N`, with its code installed.

It saves tiny models with their trees, interrupts a run, and freezes the programs of the manual.
With names of `MODELS` after the folder, it pins only those and the run.
"""

import contextlib
import json
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from parsers.commands.main import main
from parsers.encoders.open_vocabulary import learn_subwords
from parsers.runtime.records import read_record
from tests.parsers.annotators.enhancer.graphs import treebank
from tests.releases.manuals import freeze
from tests.support import CHECKOUT
from treebanks import Sentence, read, write
from treebanks.sample import sample_path

MODEL_FILES = "config.json", "vocabularies.json", "weights.safetensors"
BUDGET = "data.limit=40 trainer.max_epochs=6 trainer.batch_tokens=60 trainer.precision=fp32"
BUDGET += " segmenter.updates=0 trainer.calibration_words=0"
ENCODER = "encoder.embedding=12 encoder.hidden=8 encoder.layers=1 trainer.learning_rate=0.03"
NEURAL = f"{ENCODER} scorer.hidden=12 scorer.label_hidden=12"
SEGMENTER = "segmenter.updates=40 segmenter.features=300 "
SEGMENTER += "segmenter.character_width=8 segmenter.token_width=8"
GENERATIVE = "generative=true encoder.rank=4 search.beam=10"
GUIDE = "experiment=malt scorer.features=phi3 data.limit=12 trainer.max_epochs=1"
MODELS = {
    "mlp": f"{NEURAL} system=hat encoder.layers=2",
    "stack_lstm": f"{NEURAL} system=arc_eager scorer=stack_lstm scorer.state=8 search.beam=2",
    "transformer": f"{NEURAL} system=swap scorer=transformer scorer.width=8",
    "vectors": f"{NEURAL} system=covington encoder.vectors=words.vec gold_tags=[upos]",
    "wordpiece": f"{NEURAL} encoder=pretrained encoder.name=wordpiece",
    "unigram": f"{NEURAL} encoder=pretrained encoder.name=unigram encoder.pooling=first",
    "taught": f"{NEURAL} teacher=runs/wordpiece distillation.vectors=4 distillation.cache=cache",
    "transforms": f"{NEURAL} transforms.right_to_left=true transforms.pseudo_projective=head_path",
    "traces": f"{NEURAL} system=left_corner",
    "binarized": f"{NEURAL} system=shift_reduce_swap",
    "discontinuous": f"{NEURAL} system=hat_constituency",
    "in_order": f"{NEURAL} system=in_order trainer.span_weight=1",
    "top_down": f"{NEURAL} system=top_down",
    "attach_juxtapose": f"{NEURAL} system=attach_juxtapose",
    "gap": f"{NEURAL} system=gap",
    "encoded": f"{NEURAL} system=arc_hybrid_swap data.sample=export",
    "logistic": f"{ENCODER} scorer=templates scorer.hash_bits=12",
    "perceptron": "experiment=perceptron scorer.hash_bits=12 search.beam=2",
    "chains": "experiment=kato_local scorer.hash_bits=12",
    "far_tags": f"{ENCODER} system=hat system.compress=true scorer=templates scorer.hash_bits=12",
    "grown_templates": "init=runs/far_tags data.train=renamed.conllu trainer.learning_rate=0.03",
    "characters": (
        f"{NEURAL} encoder.characters=4 encoder.layers=2 encoder.residual=true "
        f"encoder.shortcut=true tagger.features=true {SEGMENTER}"
    ),
    "joints": f"{NEURAL} trainer.lemma_joints=true",
    "grown": "init=runs/characters data.train=renamed.conllu trainer.learning_rate=0.03",
    "calibrated": f"{NEURAL} system=arc_eager trainer.calibration_words=300",
    "adapters": (
        f"{NEURAL} encoder=pretrained encoder.name=unigram encoder.lora_rank=2 encoder.characters=4"
    ),
    "enhanced": (
        f"{NEURAL} {SEGMENTER} data.train=graphs.conllu enhanced=true enhancer.updates=40 "
        "lexicon=lexicon.txt"
    ),
    "treebanks": f"{NEURAL} {SEGMENTER} data.train={{a:renamed.conllu,b:graphs.conllu}}",
    "side": (
        f"{NEURAL} encoder=pretrained encoder.name=wordpiece encoder.characters=4 "
        "encoder.side_layers=1 encoder.side_updates=1 encoder.side_weights=[0.5]"
    ),
    "low_layers": (
        f"{NEURAL} {SEGMENTER} encoder=pretrained encoder.name=unigram segmenter.encoder_layers=1"
    ),
    "lookahead": f"{NEURAL} system=arc_eager encoder=lstm lookahead=1",
    "rnng": (
        f"{NEURAL} {GENERATIVE} system=top_down scorer=stack_lstm scorer.state=8 encoder=lstm "
        "encoder.subwords=300"
    ),
    "causal_lm": f"{NEURAL} {GENERATIVE} system=arc_standard encoder=causal_lm encoder.name=gpt",
    "svm": GUIDE,
    "sets": f"{GUIDE} scorer.features=sets.yaml scorer.kernel=rbf",
    "linear_svm": f"{GUIDE} scorer.features=sets.yaml scorer.learner=linear_svm",
    "memory": f"{GUIDE} scorer.learner=memory",
}
TEXT = "She reads the letter. Omar waited, and Zörbs (1,024) didn't.\n\nAda finds\nold books"
INTERRUPTED = (
    f"experiment=ud_fast {BUDGET} {NEURAL} trainer.averaging=exponential trainer.eval_every=2 "
    "trainer.max_epochs=12 resume=true output=run"
).split()


def treeshift(*arguments):
    assert main(list(map(str, arguments))) == 0


def odd_sentences():
    """With scrambled and unknown words, so that the trees hang on every weight."""
    chance = random.Random(1)
    for number, tree in enumerate(list(read(sample_path("dev")))[:16]):
        pairs = list(zip(tree.words, tree.upos, tree.xpos, strict=True))
        if number % 2:
            pairs.append((chance.choice(["Zörbs", "1,024", "quietly", "(x)"]), "NOUN", "NN"))
            chance.shuffle(pairs)
        words, upos, xpos = map(list, zip(*pairs, strict=True))
        yield Sentence(words, upos=upos, xpos=xpos)


def write_pretrained_inputs():
    import tokenizers
    import transformers

    words = sorted({word.lower() for tree in read(sample_path("train")) for word in tree.words})
    chance = random.Random(1)
    rows = (f"{word} {chance.random():.2f} {chance.random():.2f}\n" for word in words)
    Path("words.vec").write_text("".join(rows))
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "##s", "##y", *words]
    wordpiece = transformers.BertTokenizer({piece: n for n, piece in enumerate(pieces)})
    pieces = ["<unk>", "▁", *"abcdefghijklmnopqrstuvwxyz", *(f"▁{word}" for word in words)]
    unigram = tokenizers.Tokenizer(tokenizers.models.Unigram([(p, -1.0) for p in pieces], 0))
    steps = tokenizers.normalizers
    unigram.normalizer = steps.Sequence(
        [steps.Lowercase(), steps.Prepend("▁"), steps.Replace(" ", "▁")]
    )
    unigram = transformers.PreTrainedTokenizerFast(tokenizer_object=unigram, unk_token="<unk>")
    for name, tokenizer in ("wordpiece", wordpiece), ("unigram", unigram):
        config = transformers.BertConfig(
            vocab_size=len(tokenizer),
            hidden_size=8,
            num_hidden_layers=1,
            num_attention_heads=2,
            intermediate_size=8,
            max_position_embeddings=24,
        )
        transformers.AutoModel.from_config(config).save_pretrained(name)
        tokenizer.save_pretrained(name)
    spelling = tokenizers.Tokenizer.from_str(json.dumps(learn_subwords(words * 2, 300)))
    tokenizer = transformers.PreTrainedTokenizerFast(tokenizer_object=spelling, eos_token="</s>")
    sizes = {"n_embd": 8, "n_layer": 1, "n_head": 2, "n_positions": 24, "initializer_range": 0.5}
    ends = dict.fromkeys(("bos_token_id", "eos_token_id"), tokenizer.eos_token_id)
    config = transformers.GPT2Config(vocab_size=len(tokenizer), **sizes, **ends)
    transformers.GPT2LMHeadModel(config).save_pretrained("gpt")
    tokenizer.save_pretrained("gpt")


def interrupt(target):
    run = subprocess.Popen([sys.executable, "-m", "parsers", "train", *INTERRUPTED])
    while not Path("run/weights.safetensors").exists() and run.poll() is None:
        time.sleep(0.001)
    run.send_signal(signal.SIGTERM)
    assert run.wait() == 128 + signal.SIGTERM
    shutil.copytree("run", target / "run")
    (target / "command.json").write_text(json.dumps(["train", *INTERRUPTED]) + "\n")


def pin(target, names):
    target.mkdir(exist_ok=True)
    write(odd_sentences(), target / "input.conllu")
    (target / "input.txt").write_text(TEXT, "utf-8")
    renamed = Path(sample_path("train")).read_text().replace("\tdet\t", "\tarticle\t")
    Path("renamed.conllu").write_text(renamed.replace("\tDET\t", "\tART\t"))
    Path("sets.yaml").write_text("- include: phi1\n- split(tag(buffer[1]))\n")
    Path("lexicon.txt").write_text("abbreviation letter.\ntoken (1,024)\nlemma Omar omar\n")
    write(treebank(60), "graphs.conllu")
    write_pretrained_inputs()
    for name in names or MODELS:
        treeshift("train", *BUDGET.split(), *MODELS[name].split(), f"output=runs/{name}")
        (folder := target / "models" / name).mkdir(parents=True)
        for file in MODEL_FILES:
            shutil.copy(f"runs/{name}/{file}", folder)
        inputs = {"trees.txt": [f"input={target}/input.conllu"]}
        if read_record(folder, "vocabularies.json").get("segmenter"):
            inputs["raw_trees.txt"] = [f"input={target}/input.txt", "format=raw"]
        if read_record(folder, "vocabularies.json").get("calibration"):
            inputs["confidence.conllu"] = [f"input={target}/input.conllu", "confidence=true"]
        for file, options in inputs.items():
            with (folder / file).open("w") as out, contextlib.redirect_stdout(out):
                treeshift("parse", f"model={folder}", *options, "precision=fp32")
    interrupt(target / "interrupted")
    if not names:
        freeze(CHECKOUT, target)


if __name__ == "__main__":
    destination = Path(sys.argv[1]).resolve()
    # Everything is named relative to an empty folder, so that no local path is stored.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        pin(destination, sys.argv[2:])
