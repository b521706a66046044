"""Stanza's in-order parser, without what it would download.

So it has no word vectors, character language model or tagger: every word gets one tag. That makes
it faster and less accurate than the released parser. Its dev scorer needs CoreNLP, so the last
weights are kept. Batches are a third of its 30 trees, for more updates in a budget of minutes.
"""

import re
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import torch
from stanza.models import constituency_parser
from stanza.models.common.pretrain import Pretrain, PretrainedWordVocab
from stanza.models.constituency import parser_training
from stanza.models.constituency.trainer import Trainer

from benchmarks.peers.program import Clock, Parse, main

_TAG = "X"
_TAGGED_WORD = re.compile(r"\([^\s()]+ ([^\s()]+)\)")


def train(train: Path, dev: Path, folder: Path, clock: Clock) -> None:
    for split, path in ("train", train), ("dev", dev):
        untagged = _TAGGED_WORD.sub(rf"({_TAG} \1)", path.read_text("utf-8"))
        (folder / f"{split}.mrg").write_text(untagged, "utf-8")
    no_words = PretrainedWordVocab(["the"], lower=False)
    Pretrain(vocab=no_words, emb=torch.zeros(len(no_words), 1)).save(str(folder / "vectors.pt"))

    def later_is_better(*_: Any) -> tuple[float, None, None]:
        clock.check()
        return clock.seconds, None, None

    parser_training.EvaluateParser = lambda **_: nullcontext()
    parser_training.run_dev_set = later_is_better
    options = {
        "shorthand": "en_treebank",
        "train_file": folder / "train.mrg",
        "eval_file": folder / "dev.mrg",
        "wordvec_pretrain_file": folder / "vectors.pt",
        "save_dir": folder,
        "save_name": "model.pt",
        "epoch_size": 60,
        "train_batch_size": 10,
        "early_dropout": 0,
        "seed": 1,
    }
    flags = ["--no_retag", "--no_multistage", "--no_checkpoint", "--no_check_valid_states"]
    constituency_parser.main([*(f"--{key}={value}" for key, value in options.items()), *flags])


def load(folder: Path) -> Parse:
    vectors = {"wordvec_pretrain_file": str(folder / "vectors.pt")}
    model = Trainer.load(str(folder / "model.pt"), vectors).model
    return lambda sentences: model.parse_tagged_words(
        [[(word, _TAG) for word in words] for words in sentences], batch_size=50
    )


if __name__ == "__main__":
    main(train, load, str)
